"""Where the arm stands at a hand-off, and the leg between there and the safe pose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from labcell_description import Nest
from labcell_description.frames import Array, Pose, gap, pose
from labcell_motion.collision import Scene
from labcell_motion.errors import Blocked, Unreachable
from labcell_motion.handling.surroundings import Load, Surroundings
from labcell_motion.kinematics.chain import Match
from labcell_motion.paths import Path, blend, line

TWIST = math.radians(2)  # by which an arm of five joints may meet a nest askew
_LEAST_GAP = 2e-4  # m, on a leg
_CORNER = 0.02  # m, the most by which a corner of a leg is rounded
_ALONG = np.linspace(0, 1, 25)


@dataclass(frozen=True, eq=False)
class Dock:
    around: Surroundings
    nest: Nest
    q: Array  # at the hand-off
    match: Match  # "axis" for an arm that cannot choose which way its gripper points
    rounded: bool = True  # the leg's corners are, unless that would hit something

    @property
    def is_turntable(self) -> bool:
        return self.nest.name not in self.around.cell.nests

    @cached_property
    def leg(self) -> Path:
        """From the hand-off to the safe pose."""
        lines = lines_through(self.around, self.q, self.nest.pose, self.nest.approach, self.match)
        return blend(lines, self._corners(), self.around.kinematics)

    @cached_property
    def safe(self) -> Array:
        return self.leg.end

    @cached_property
    def blend_radius(self) -> float:
        """How much of the leg's far end may be cut by a route that comes in without a stop."""
        return self._lengths()[-1] / 2

    def loads(self) -> list[Load]:
        """With which the leg is travelled."""
        grips = (False, True) if self.is_turntable else (self.nest.turned,)
        return [Load(held, turned, self.is_turntable and not held) for turned in grips for held in (False, True)]

    def scene(self, load: Load, vacant: frozenset[str] = frozenset()) -> Scene:
        """For the leg. What the arm has to pass closely there keeps half its gap, and all else the clearance."""
        around = self.around
        scene = around.scene(load, vacant | {self.nest.name} if load.held else vacant)
        if self.is_turntable and around.robot.turntable:
            scene = around.with_joints(scene, {around.robot.turntable.joint.name: around.table_angle(load.turned)})
        return tight(scene, self.leg)

    def checked(self) -> "Dock":
        """This dock, with square corners if round ones do not fit. Raises Blocked or Unreachable."""
        try:
            for load in self.loads():
                self.scene(load).check(self.leg, max_tilt=self.around.cell.carrier.max_tilt)
        except Blocked:
            if not self.rounded or len(self.nest.approach) == 1:
                raise
            return replace(self, rounded=False).checked()
        return self

    def _lengths(self) -> list[float]:
        return [math.dist(*ends) for ends in pairwise((np.zeros(3), *self.nest.approach))]

    def _corners(self) -> list[float]:
        return [min(_CORNER, min(pair) / 2) if self.rounded else 0.0 for pair in pairwise(self._lengths())]


def lines_through(around: Surroundings, q: Array, frame: Pose, offsets: Sequence[Array], match: Match) -> list[Path]:
    lines: list[Path] = []
    for offset in offsets:
        lines.append(line(around.kinematics, lines[-1].end if lines else q, frame @ pose(offset), match))
    return lines


def tight(scene: Scene, path: Path) -> Scene:
    """`scene` for a path that has to pass inside the clearance: there, half of the least gap must remain."""
    gaps = scene.gaps(path.sample(_ALONG), 2 * scene.clearance + 2 * _LEAST_GAP).min(axis=0)
    return scene.with_margins(np.minimum(scene.margins, np.maximum(gaps / 2, _LEAST_GAP)))


def ways_to_dock(around: Surroundings, nest: Nest, near: Array) -> list[Dock]:
    """Every posture at `nest`, unchecked. Raises Unreachable, which says by how much, if there is none."""
    kinematics = around.kinematics
    if len(postures := kinematics.ik_all(nest.pose, near)):
        return [Dock(around, nest, q, "pose") for q in postures]
    if len(around.robot.joints) >= 6 or not len(postures := kinematics.ik_all(nest.pose, near, match="axis")):
        match: Match = "pose" if len(around.robot.joints) >= 6 else "axis"
        return [Dock(around, nest, kinematics.ik(nest.pose, near, match=match), match)]
    twists = [gap(kinematics.fk(q), nest.pose)[1] for q in postures]
    if min(twists) > TWIST:
        raise Unreachable(
            f"the gripper would meet it {math.degrees(min(twists)):.1f}° askew. "
            "Turn the nest, so that its x points the way the arm reaches."
        )
    return [Dock(around, nest, q, "axis") for q, twist in zip(postures, twists, strict=True) if twist <= TWIST]


def turntable_nest(around: Surroundings, q: Array, name: str = "the turntable") -> Nest:
    """The arm's turntable as a nest, where it is when the arm is at `q`."""
    robot = around.robot
    assert robot.turntable
    values = dict(zip(robot.joint_names, q, strict=True)) | {robot.turntable.joint.name: around.table_angle(False)}
    frame = robot.model.link_poses(values, around.arm.base_in_world)[robot.turntable.nest]
    lift = np.array([0.0, 0.0, around.cell.carrier.size[2] + around.cell.clearance + 0.01])
    return Nest(name, "", frame, (lift,), False, around.arm.location)


def turntable_name(station: str) -> str:
    """Of the dock at which plates are turned for `station`."""
    return f"the turntable at {station}"
