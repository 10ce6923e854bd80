// Lights, camera and renderer around a CellModel. It draws only after a change.
import { CSS2DObject, CSS2DRenderer, OrbitControls, THREE } from "nicegui-scene";

const SOFTWARE_PAUSE = 300; // ms between frames without a graphics card, where drawing takes the cell's own CPU

export class Stage {
  /** Null where the browser has no WebGL. */
  static within(element, model) {
    const canvas = document.createElement("canvas");
    const context = canvas.getContext("webgl2", { antialias: true, alpha: true });
    return context && new Stage(element, model, canvas, context);
  }

  constructor(element, model, canvas, context) {
    Object.assign(this, { element, model, due: false, drawn: 0, frames: 0, view: "corner" });
    const card = context.getExtension("WEBGL_debug_renderer_info");
    this.pause = card && /swiftshader|llvmpipe|software/i.test(context.getParameter(card.UNMASKED_RENDERER_WEBGL)) ? SOFTWARE_PAUSE : 0;
    this.renderer = new THREE.WebGLRenderer({ canvas, context, alpha: true });
    this.renderer.setClearAlpha(0);
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.shadowMap.enabled = true;
    this.names = new CSS2DRenderer();
    this.names.domElement.className = "names";
    element.prepend(canvas, this.names.domElement);
    this.bounds = model.bounds(Object.keys(model.links));
    this.scene = new THREE.Scene().add(model.root, ...this.#lights());
    this.camera = new THREE.PerspectiveCamera(30);
    this.camera.up.set(0, 0, 1);
    this.orbit = new OrbitControls(this.camera, canvas);
    this.orbit.maxPolarAngle = Math.PI / 2;
    this.orbit.addEventListener("start", () => (this.view = null));
    this.orbit.addEventListener("change", () => this.redraw());
    canvas.style.touchAction = "pan-y"; // a phone must still scroll past it
    canvas.addEventListener("webglcontextrestored", () => this.redraw());
    new ResizeObserver(() => this.#resize()).observe(element);
  }

  /** Puts `element` at `position`, in the world. */
  label(element, position) {
    const label = new CSS2DObject(element);
    label.position.copy(position);
    this.scene.add(label);
  }

  /** From a `corner`, from `above` or from the `side`, as near as shows all that matters. */
  look(view) {
    this.view = view;
    const { azimuth, elevation } = this.model.model.view;
    const square = (Math.round(azimuth / (Math.PI / 2)) * Math.PI) / 2;
    const [turn, rise] = { corner: [azimuth, elevation], above: [square, 1.55], side: [square, 0.15] }[view];
    const back = new THREE.Vector3(Math.cos(turn) * Math.cos(rise), Math.sin(turn) * Math.cos(rise), Math.sin(rise));
    const right = this.camera.up.clone().cross(back).normalize();
    const up = back.clone().cross(right);
    const corners = this.model.model.view.points.map((point) => new THREE.Vector3(...point));
    // Each pair of the view's sides is pushed in until it touches. The camera stands where the farther pair meets.
    const slope = Math.tan(THREE.MathUtils.degToRad(this.camera.fov / 2)) * 0.9;
    const [across, along] = [[right, slope * this.camera.aspect], [up, slope]].map(([axis, tangent]) => {
      const [high, low] = [1, -1].map((side) => Math.max(...corners.map((each) => side * each.dot(axis) + tangent * each.dot(back))));
      return { middle: (high - low) / 2, depth: (high + low) / 2 / tangent };
    });
    const depth = Math.max(across.depth, along.depth);
    this.camera.position.copy(right).multiplyScalar(across.middle).addScaledVector(up, along.middle).addScaledVector(back, depth);
    const distance = depth - new THREE.Box3().setFromPoints(corners).getCenter(new THREE.Vector3()).dot(back);
    this.orbit.target.copy(this.camera.position).addScaledVector(back, -distance);
    Object.assign(this.camera, { near: distance / 20, far: distance * 12 }).updateProjectionMatrix();
    Object.assign(this.orbit, { minDistance: distance / 10, maxDistance: distance * 4 }).update();
    this.redraw();
  }

  redraw() {
    if (this.due) return;
    this.due = true;
    const draw = () => {
      this.due = false;
      this.renderer.render(this.scene, this.camera);
      this.names.render(this.scene, this.camera);
      this.drawn = performance.now();
      this.element.dataset.frames = ++this.frames;
    };
    setTimeout(() => requestAnimationFrame(draw), this.drawn + this.pause - performance.now());
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    this.renderer.setSize(width, height);
    this.names.setSize(width, height);
    this.camera.aspect = width / height;
    this.camera.updateProjectionMatrix();
    this.view ? this.look(this.view) : this.redraw();
  }

  #lights() {
    const { center, radius } = this.bounds.getBoundingSphere(new THREE.Sphere());
    const sky = new THREE.HemisphereLight("#ffffff", "#9aa3b0", 2.0);
    sky.position.set(0, 0, 1);
    const sun = new THREE.DirectionalLight("#fffaf2", 1.35);
    sun.position.set(0.7, -0.6, 1.6).applyAxisAngle(sky.position, this.model.model.view.azimuth).multiplyScalar(radius).add(center);
    sun.target.position.copy(center);
    sun.castShadow = true;
    sun.shadow.mapSize.setScalar(this.pause ? 1024 : 2048);
    sun.shadow.normalBias = radius / 200;
    Object.assign(sun.shadow.camera, { left: -radius, right: radius, top: radius, bottom: -radius, near: radius / 2, far: radius * 3.5 });
    return [sky, sun, sun.target];
  }
}
