"""Collision checks, judged by pinocchio and coal."""

import math
from dataclasses import replace

import coal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcell_description import Arm, Joint, Link, Model, Robot, Shape, load_cell
from labcell_description.frames import pose
from labcell_description.model import Mimic
from labcell_inputs import InputError, Location
from labcell_motion import (
    Blocked,
    Limits,
    MotionRefused,
    Scene,
    Trajectory,
    Unreachable,
    check_together,
    distance,
    joint_path,
    line,
    spline,
    time_path,
)
from testing.contacts import contacts_of

seeds = st.integers(0, 2**32 - 1)
ISLAND = load_cell("island")
PLATE = ISLAND.carrier.shape()
ROBOT = ISLAND.arm().robot
HOME = ROBOT.named("home")
EMPTY = replace(ISLAND, bodies={})
TURNED = HOME + np.eye(6)[0]


def random_shape(random, spread, size):
    kind = ("box", "cylinder", "sphere")[random.integers(3)]
    sizes = size * 10 ** random.uniform(-1.5, 0, {"box": 3, "cylinder": 2, "sphere": 1}[kind])
    square = random.random() < 0.3  # parallel faces and edges are what trips up a simplex
    rpy = random.integers(4, size=3) * math.pi / 2 if square else random.uniform(-3, 3, 3)
    return Shape(kind, tuple(sizes), pose(random.uniform(-spread, spread, 3), rpy))


def coal_distance(*shapes):
    kinds, request = {"box": coal.Box, "cylinder": coal.Cylinder, "sphere": coal.Sphere}, coal.DistanceRequest()
    request.gjk_tolerance, request.gjk_max_iterations = 1e-9, 1000
    placed = [(kinds[each.kind](*each.size), coal.Transform3s(each.pose[:3, :3], each.pose[:3, 3])) for each in shapes]
    return max(coal.distance(*placed[0], *placed[1], request, coal.DistanceResult()), 0.0)


def random_scene(random):
    """A chain with slanted axes, sliding joints and a mimic on a branch, among loose shapes."""
    links, joints = {"l0": Link("l0", collisions=(random_shape(random, 0.02, 0.05),))}, []
    for number, parent in enumerate((0, 1, 2, 3, 1), start=1):
        axis, kind = random.normal(size=3), "prismatic" if random.random() < 0.3 and number < 5 else "revolute"
        origin, limit = pose(random.uniform(-0.3, 0.3, 3), random.uniform(-3, 3, 3)), 0.3 if kind == "prismatic" else 3
        mimic = Mimic("j3", -1.5, 0.2) if number == 5 else None
        ends = f"l{parent}", f"l{number}"
        joints.append(Joint(f"j{number}", kind, *ends, origin, axis / np.linalg.norm(axis), -limit, limit, 1, 1, mimic))
        links[ends[1]] = Link(ends[1], collisions=(random_shape(random, 0.1, 0.15),))
    model = Model("chain", "l0", links, {joint.name: joint for joint in joints})
    robot = Robot("chain", model, "l4", "l4", tuple(joints[:4]), np.ones(4), {"home": np.zeros(4)})
    arm = Arm("arm", robot, pose((0, 0, 0), random.uniform(-3, 3, 3)), "sim", "", Location(""), {})
    bodies = {f"b{number}": Link(f"b{number}", collisions=(random_shape(random, 0.6, 0.2),)) for number in range(8)}
    return Scene(replace(ISLAND, arms={"arm": arm}, bodies=bodies), clearance=0.0)


def test_distances_between_primitives_are_those_of_coal():
    random = np.random.default_rng(0)
    pairs = [(random_shape(random, 0.2, 0.6), random_shape(random, 0.2, 0.6)) for _ in range(3000)]
    ours, theirs = np.array([(distance([a], [b]), coal_distance(a, b)) for a, b in pairs]).T
    assert 300 < (theirs == 0).sum() < 2700
    assert (ours - theirs).max() < 1e-6
    assert (theirs - ours).max() < 1e-5


@pytest.mark.parametrize("name", ["island", "ladder"])
@pytest.mark.parametrize("clearance", [0.0, 0.005])
def test_a_posture_collides_when_coal_says_so(name, clearance):
    scene = Scene(load_cell(name), held=PLATE, clearance=clearance)
    judge = contacts_of(scene)
    postures = np.random.default_rng(1).uniform(scene.robot.lower, scene.robot.upper, (400, len(scene.robot.joints)))
    verdicts = [scene.collision(q) is not None for q in postures]
    assert verdicts == [judge.collides(q, max(clearance, 2e-5)) for q in postures]
    assert 40 < sum(verdicts) < 360


@pytest.mark.parametrize("name", ["island", "linear", "rx150", "rx150_pair", "press", "sorting", "two_arms"])
def test_every_shipped_arm_is_free_in_its_named_poses(name):
    cell = load_cell(name)
    for arm in cell.arms.values():
        scene = Scene(cell, arm.name)
        assert {pose: scene.collision(q) for pose, q in arm.robot.poses.items()} == dict.fromkeys(arm.robot.poses)


def test_the_nearest_parts_are_those_that_coal_finds():
    scene = Scene(ISLAND, held=PLATE)
    q = ROBOT.joint_vector([0.4, 0.1, 1.9, 0.5, 1.9, 0.3])
    gaps = contacts_of(scene).gaps(q)
    gap, parts = scene.nearest(q)
    assert gap == pytest.approx(max(min(gaps.values()), 0), abs=1e-6)
    assert gap == pytest.approx(max(gaps[frozenset(parts)], 0), abs=1e-6)


@given(seeds)
def test_a_curve_is_refused_at_its_first_contact_and_only_if_it_has_one(seed):
    random = np.random.default_rng(seed)
    scene = random_scene(random)
    judge, robot = contacts_of(scene), scene.robot
    for _ in range(4):
        knots = random.uniform(0.5 * robot.lower, 0.5 * robot.upper, (4, 2, 4))
        motion = Trajectory(robot.joint_names, np.array([0.0, 1.0]), knots[0], knots[1], 4 * knots[2])
        free_until = 1.0
        try:
            scene.check(motion)
        except Blocked as refusal:
            free_until = refusal.time - 2e-4
            assert judge.gaps(motion.at(refusal.time)[0])[frozenset(refusal.parts)] < 3e-5
        except Unreachable:
            continue
        assert free_until < 0 or not any(map(judge.collides, motion.sample(np.linspace(0, free_until, 400))[0]))


@given(st.floats(0.01, 0.99))
def test_a_speck_is_found_wherever_it_lies_on_the_way(share):
    """The plate's corner passes it in a thousandth of the move, so no likely sample would."""
    scene = Scene(EMPTY, held=PLATE, clearance=0.0)
    tool = scene.kinematics.fk(HOME + share * (TURNED - HOME))
    corner = tool @ pose((PLATE.size[0] / 2, PLATE.size[1] / 2, 0))
    touched = scene.changed(obstacles={"speck": [Shape("sphere", (1e-4,), corner)]})
    assert touched.collision_between(HOME, TURNED) == ("arm/tcp", "speck")
    missed = scene.changed(obstacles={"speck": [Shape("sphere", (1e-4,), corner @ pose((3e-4, 0, 0)))]})
    assert missed.collision_between(HOME, TURNED) is None


def test_a_trajectory_is_checked_as_a_controller_would_run_it():
    scene = Scene(EMPTY)
    scene = scene.changed(obstacles={"post": [Shape("sphere", (0.1,), scene.kinematics.fk(TURNED))]})
    resting = Trajectory(ROBOT.joint_names, np.array([0.0, 2.0]), np.array([HOME, HOME]))
    scene.check(resting)
    swing = np.outer([2.0, -2.0], np.eye(6)[0])
    with pytest.raises(Blocked, match=r"would come within 5 mm of post 0\.\d\d s into the motion, with the tool at \("):
        scene.check(replace(resting, velocities=swing))
    with pytest.raises(Unreachable, match=r"joint_1 would pass its limit of 180.0° 0\.54 s into the motion"):
        Scene(EMPTY).check(replace(resting, velocities=4 * swing))


def test_joints_may_come_in_any_order():
    names, q = ROBOT.joint_names[::-1], np.array([[0, 2.5, 0, 0, 0, 0.0]])
    with pytest.raises(Blocked):
        Scene(ISLAND).check(Trajectory(names, np.zeros(1), q[:, ::-1]))
    Scene(ISLAND).check(Trajectory(names, np.zeros(1), HOME[None, ::-1]))


def test_a_plate_enters_its_nest_only_with_a_smaller_clearance():
    scene, nest = Scene(ISLAND, held=PLATE), ISLAND.nests["hotel/5"]
    at_nest = scene.kinematics.ik(nest.pose, HOME)
    lift = line(scene.kinematics, at_nest, nest.pose @ pose(nest.approach[0]))
    with pytest.raises(Blocked, match="hotel") as refusal:
        scene.check(lift)
    assert refusal.value.parts[1] == "hotel"
    scene.changed(clearance=0.0005).check(lift)
    scene.eased(at_nest, lift.end).check(lift)
    with pytest.raises(Blocked, match=r"the load at arm/tcp would .* hotel"):
        scene.eased(at_nest).check(line(scene.kinematics, at_nest, nest.pose @ pose((0, 0, -0.0005))))


def test_margins_of_zero_still_refuse_contact():
    scene = Scene(EMPTY, held=PLATE)
    above = scene.kinematics.fk(HOME) @ pose((0, 0, PLATE.size[2] / 2 + 0.011))
    near, touching = (scene.changed(obstacles={"ball": [Shape("sphere", (r,), above)]}) for r in (0.01, 0.011))
    assert near.gaps([HOME, TURNED], 0.01).min(axis=1) == pytest.approx([0.001, 0.01], abs=1e-6)
    assert near.collision(HOME) == touching.with_margins(0 * touching.margins).collision(HOME) == ("arm/tcp", "ball")
    assert near.with_margins(0 * near.margins).collision(HOME) is None


def test_a_part_that_is_near_by_construction_blocks_nothing_yet_contact_with_it_counts():
    turret = Shape("cylinder", (0.13, 0.17), pose((0, 0, 0.351 + 0.388)))  # the lower cylinder of link_1
    guard = Shape("box", (0.01, 0.01, 0.01), turret.pose @ pose((0, -0.137, -0.075)))
    assert distance([turret], [guard]) == pytest.approx(0.002, abs=1e-6)
    Scene(EMPTY, obstacles={"guard": [guard]}).check(joint_path(ROBOT, [HOME, TURNED]))
    pressing = Scene(EMPTY, obstacles={"guard": [guard.moved(pose((0, 0.003, 0)))]})
    assert pressing.collision(HOME) == ("arm/link_1", "guard")


def test_the_gripper_is_open_unless_it_holds_something_or_is_told_otherwise():
    scene = Scene(EMPTY, clearance=0.0)
    links = ISLAND.model.link_poses({f"arm/joint_{n + 1}": q for n, q in enumerate(HOME)} | {"arm/finger_left": 0.072})
    finger = links["arm/finger_left"] @ ISLAND.model.links["arm/finger_left"].collisions[-1].pose
    scene = scene.changed(obstacles={"pin": [Shape("sphere", (0.001,), finger)]})
    assert scene.collision(HOME) == ("arm/finger_left", "pin")
    assert scene.changed(held=PLATE).collision(HOME) is None
    assert scene.changed(joints={"finger_left": 0.01}).collision(HOME) is None
    assert scene.collision(HOME) is not None


@pytest.mark.parametrize("ignore", ["ball", "tcp", "arm/tcp", "arm", ("ball", "arm/tcp"), ("tcp", "ball")])
def test_parts_can_be_ignored_alone_or_in_pairs(ignore):
    scene = Scene(EMPTY, held=PLATE)
    scene = scene.changed(obstacles={"ball": [Shape("sphere", (0.01,), scene.kinematics.fk(HOME))]})
    assert scene.changed(ignore=[("ball", "gripper")]).collision(HOME) == ("arm/tcp", "ball")
    assert scene.changed(ignore=[ignore]).collision(HOME) is None


def test_a_volume_tells_whether_the_arm_is_inside_it():
    scene = Scene(ISLAND)
    inside = scene.only({"zone": [Shape("box", (0.2, 0.2, 0.2), scene.kinematics.fk(HOME))]})
    assert inside.collision(HOME)[1] == "zone"
    assert inside.collision(TURNED) is None
    assert inside.collision([1, 2.5, 0, 0, 0, 0]) is None  # deep in the cell's furniture


def test_tilt_is_refused_between_two_level_ends():
    scene, rolled = Scene(EMPTY), HOME + np.eye(6)[5]
    scene.check(joint_path(ROBOT, [HOME, TURNED]), max_tilt=1e-3)
    wobble = spline(ROBOT, [HOME, (HOME + TURNED) / 2 + 0.02 * np.eye(6)[5], TURNED])
    scene.check(wobble, max_tilt=0.0201)
    for path in (wobble, joint_path(ROBOT, [HOME, rolled, HOME])):
        with pytest.raises(MotionRefused, match=r"would tilt more than 1\.14° from level \d+% of the way along"):
            scene.check(path, max_tilt=0.0199)


@pytest.fixture(scope="module")
def crossing():
    """Two arms that face each other. Each sweeps its tool through the middle, and is clear of it before and after."""
    facing = replace(ISLAND.arm(), name="other", base_in_world=pose((1.35, 0.1, 0.351), (0, 0, math.pi)))
    ends = [HOME + turn * np.eye(6)[0] for turn in (-1.5, 1.5)]
    return replace(EMPTY, arms=EMPTY.arms | {"other": facing}), time_path(joint_path(ROBOT, ends), Limits.of(ROBOT))


def test_another_arm_is_an_obstacle_where_it_stands(crossing):
    scene = Scene(crossing[0])
    assert scene.collision(HOME)[1].startswith("other/")
    assert scene.changed(others={"other": TURNED}).collision(HOME) is None


def test_arms_may_share_space_but_not_at_the_same_time(crossing):
    cell, sweep = crossing
    with pytest.raises(Blocked, match=r"other/.* arm/.* s into the motion") as refusal:
        check_together(cell, {"arm": sweep, "other": sweep}, starts={"other": 0.013})
    when = refusal.value.time
    scene = Scene(cell, others={"other": sweep.at(when - 0.013)[0]})
    assert min(contacts_of(scene).gaps(sweep.at(when)[0]).values()) == pytest.approx(cell.clearance, abs=2e-4)
    check_together(cell, {"arm": sweep, "other": sweep}, starts={"other": 0.6})
    check_together(cell, {"arm": sweep, "other": sweep}, starts={"arm": -1.0, "other": -1.0})


def test_an_arm_rests_where_its_motion_ends(crossing):
    cell, sweep = crossing
    with pytest.raises(Blocked) as refusal:
        parked = Trajectory(ROBOT.joint_names, np.zeros(1), HOME[None])
        check_together(cell, {"arm": parked, "other": sweep}, {"arm": PLATE}, starts={"other": 10.0})
    assert 10 < refusal.value.time < 10 + sweep.duration / 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Scene(EMPTY).collision([0, 0, math.nan, 0, 0, 0]), "joint_3 is not a finite number"),
        (lambda: Scene(EMPTY).collision([0, 0]), "2 values for 6 joints"),
        (lambda: Scene(EMPTY, clearance=-1), "zero or more"),
        (lambda: Scene(EMPTY, clearance=math.nan), "zero or more"),
        (lambda: Scene(ISLAND, ignore=["hotle"]), 'Did you mean "hotel"'),
        (lambda: Scene(ISLAND, ignore=[("hotel", "floor", "walls")]), "a pair of names"),
        (lambda: Scene(EMPTY, joints={"finger": 0}), 'Did you mean "arm/finger_left"'),
        (lambda: Scene(EMPTY, joints={"finger_left": math.nan}), "not a finite number"),
        (lambda: Scene(EMPTY, others={"left": HOME}), 'no arm "left"'),
        (lambda: Scene(EMPTY, attached={"arm/tool": [PLATE]}), 'Did you mean "arm/tool0"'),
        (lambda: Scene(EMPTY, obstacles={"ghost": [Shape("sphere", (math.nan,))]}), "a shape of ghost"),
        (lambda: Scene(EMPTY).check(Trajectory(("a",), np.zeros(1), np.zeros((1, 1)))), "the motion is for a"),
        (lambda: Scene(EMPTY).check(Trajectory(ROBOT.joint_names, np.zeros(2), np.zeros((2, 6)))), "do not rise"),
        (lambda: Scene(EMPTY).check(Trajectory(ROBOT.joint_names, np.zeros(1), HOME[None] * math.inf)), "finite"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_bad_input_is_refused_in_words(call, message):
    with pytest.raises(InputError, match=message):
        call()
