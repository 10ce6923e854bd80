"""A tree of links and joints, with every shape a primitive. One robot is a model, and so is a whole cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from labcell_description.frames import Array, Pose, pose, turn

Colour = tuple[float, float, float, float]
GREY: Colour = (0.7, 0.7, 0.72, 1.0)


@dataclass(frozen=True, eq=False)
class Shape:
    """`size` is (x, y, z) for a box, (radius, length along z) for a cylinder, (radius,) for a sphere; in metres."""

    kind: Literal["box", "cylinder", "sphere"]
    size: tuple[float, ...]
    pose: Pose = field(default_factory=pose)  # of its centre, in its link
    colour: Colour = GREY

    def moved(self, by: Pose) -> "Shape":
        return replace(self, pose=by @ self.pose)


@dataclass(frozen=True, eq=False)
class Inertial:
    mass: float  # kg
    pose: Pose  # of the centre of mass, in its link
    inertia: Array  # 3 × 3, kg m², about that pose


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    visuals: tuple[Shape, ...] = ()
    collisions: tuple[Shape, ...] = ()
    inertial: Inertial | None = None


@dataclass(frozen=True)
class Mimic:
    """A joint's value is `multiplier` times that of `joint`, plus `offset`. `joint` is never itself a mimic."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """Values are in radians, or metres if prismatic. A continuous joint has infinite limits."""

    name: str
    kind: Literal["revolute", "continuous", "prismatic", "fixed"]
    parent: str
    child: str
    origin: Pose = field(default_factory=pose)  # the child in the parent, at value zero
    axis: Array = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))  # unit, in the child
    lower: float = 0.0
    upper: float = 0.0
    max_speed: float = 0.0
    max_effort: float = 0.0  # 0 where it is not known
    mimic: Mimic | None = None

    def child_in_parent(self, value: float) -> Pose:
        if self.kind == "fixed":
            return self.origin
        return self.origin @ (pose(self.axis * value) if self.kind == "prismatic" else turn(self.axis, value))

    def show(self, value: float) -> str:
        """A value of this joint, for a message."""
        return f"{value * 1000:.1f} mm" if self.kind == "prismatic" else f"{np.degrees(value):.1f}°"


@dataclass(frozen=True, eq=False)
class Model:
    """`joints` are in tree order: a link's own joint comes before those of its children."""

    name: str
    root: str
    links: dict[str, Link]
    joints: dict[str, Joint]
    unbounded_meshes: tuple[str, ...] = ()  # collision meshes that were not found, so that no check can see them

    @cached_property
    def movable(self) -> tuple[Joint, ...]:
        """Every joint that is not fixed, mimics included."""
        return tuple(joint for joint in self.joints.values() if joint.kind != "fixed")

    @cached_property
    def parent_joint(self) -> dict[str, Joint]:
        """By child link."""
        return {joint.child: joint for joint in self.joints.values()}

    def chain(self, link: str) -> tuple[Joint, ...]:
        """The joints from the root to `link`, fixed ones included."""
        joints = []
        while link != self.root:
            joints.append(self.parent_joint[link])
            link = joints[-1].parent
        return tuple(reversed(joints))

    def joint_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """A value for each movable joint. Mimics follow their leaders, and a joint not given is nearest to zero."""

        def value(joint: Joint) -> float:
            if joint.mimic:
                return joint.mimic.multiplier * value(self.joints[joint.mimic.joint]) + joint.mimic.offset
            return float(values.get(joint.name, min(max(0.0, joint.lower), joint.upper)))

        return {joint.name: value(joint) for joint in self.movable}

    def link_poses(self, values: Mapping[str, float], root_in_world: Pose | None = None) -> dict[str, Pose]:
        """Every link in the world. This is the plain reference; `labcell_motion.Kinematics` is the fast one."""
        values = self.joint_values(values)
        poses = {self.root: pose() if root_in_world is None else root_in_world}
        for joint in self.joints.values():
            poses[joint.child] = poses[joint.parent] @ joint.child_in_parent(values.get(joint.name, 0.0))
        return poses

    def with_frame(self, name: str, parent: str, frame_in_parent: Pose) -> "Model":
        """This model with one more link, fixed to `parent`."""
        joint = Joint(f"{name}_mount", "fixed", parent, name, frame_in_parent)
        return replace(self, links=self.links | {name: Link(name)}, joints=self.joints | {joint.name: joint})

    def renamed(self, links: Mapping[str, str], prefix: str = "") -> "Model":
        """This model with some links under other names, and then `prefix` before every name."""

        def link(name: str) -> str:
            return prefix + links.get(name, name)

        joints = (
            replace(
                joint,
                name=prefix + joint.name,
                parent=link(joint.parent),
                child=link(joint.child),
                mimic=joint.mimic and replace(joint.mimic, joint=prefix + joint.mimic.joint),
            )
            for joint in self.joints.values()
        )
        return replace(
            self,
            root=link(self.root),
            links={link(name): replace(each, name=link(name)) for name, each in self.links.items()},
            joints={joint.name: joint for joint in joints},
        )
