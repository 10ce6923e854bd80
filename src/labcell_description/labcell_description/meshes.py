"""Meshes, bounded by one primitive that contains every vertex."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from labcell_description.frames import Array, Vector, inverse, pose
from labcell_description.model import Shape
from labcell_inputs import Location

_MARGIN = 1e-6  # m, against rounding


def find_mesh(uri: str, beside: Path) -> Path | None:
    """The file behind a path, a file:// or a package:// address. Packages are sought above `beside`, and in ROS."""

    def candidates() -> Iterator[Path]:
        if not uri.startswith("package://"):
            yield beside / uri.removeprefix("file://").replace("\\", "/")
            return
        package, _, rest = uri.removeprefix("package://").partition("/")
        for folder in (beside, *beside.parents):
            yield folder / package / rest
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
            yield Path(prefix, "share", package, rest)
        yield from (folder / rest for folder in (beside, beside.parent))  # a package folder under another name

    return next((path for path in candidates() if path.is_file()), None)


def bound_mesh(path: Path, scale: Vector, at: Location) -> Shape:
    """The smallest of a box and three cylinders, on the mesh's best-fitting axes, in the mesh's frame."""
    import trimesh

    try:
        scene = trimesh.load_scene(path)
        mesh = (scene.convert_units("m") if scene.units and path.suffix.lower() == ".dae" else scene).to_mesh()
        points = np.asarray(mesh.vertices, dtype=float) * scale
        if not len(points) or not np.isfinite(points).all():
            raise ValueError("it has no valid vertices")
    except Exception as error:  # noqa: BLE001 - each of trimesh's loaders fails in its own way
        raise at.error(f"mesh {path.name} cannot be read: {error}. Export it as STL or OBJ.") from None
    flat = np.linalg.matrix_rank(points - points[0], tol=1e-9) < 3
    axes = pose() if flat else inverse(trimesh.bounds.oriented_bounds(points)[0])
    local = (points - axes[:3, 3]) @ axes[:3, :3]
    centre = (local.min(axis=0) + local.max(axis=0)) / 2
    return min(_bounds(local - centre), key=_volume).moved(axes @ pose(centre))


def _bounds(points: Array) -> Iterator[Shape]:
    extents = np.ptp(points, axis=0) + 2 * _MARGIN
    yield Shape("box", tuple(extents.tolist()))
    for axis, rpy in enumerate(((0, math.pi / 2, 0), (math.pi / 2, 0, 0), (0, 0, 0))):
        radius = np.linalg.norm(np.delete(points, axis, axis=1), axis=1).max() + _MARGIN
        yield Shape("cylinder", (float(radius), float(extents[axis])), pose(rpy=rpy))


def _volume(shape: Shape) -> float:
    return math.prod(shape.size) * (1 if shape.kind == "box" else math.pi * shape.size[0])
