"""How poses, shapes and joint values are written in cell and robot files."""

import re
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from labcell_description.frames import Array, Pose, pose
from labcell_description.model import GREY, Colour, Joint, Shape
from labcell_inputs import Location, Spec
from labcell_inputs.units import ANGLE, LENGTH, Angle, Dimension, Length

Lengths = tuple[Length, Length, Length]


def _colour(text: object) -> Colour:
    if not re.fullmatch(r"#?([0-9a-f]{6}|[0-9a-f]{8})", str(text), re.IGNORECASE):
        raise ValueError(f'"{text}" is not a colour. Write RGB or RGBA in hexadecimal, like 4a90d9.')
    red, green, blue, alpha = (part / 255 for part in bytes.fromhex(str(text).lstrip("#").ljust(8, "f")))
    return red, green, blue, alpha


class PoseSpec(Spec):
    xyz: Lengths = (0, 0, 0)
    rpy: tuple[Angle, Angle, Angle] = (0, 0, 0)

    def matrix(self) -> Pose:
        return pose(self.xyz, self.rpy)


class ShapeSpec(PoseSpec):
    """A primitive, placed by its centre. One that is not `solid` is only drawn."""

    box: Lengths | None = None
    cylinder: tuple[Length, Length] | None = None  # radius, length
    sphere: Length | None = None  # radius
    colour: Annotated[Colour, BeforeValidator(_colour)] = GREY
    solid: bool = True

    @model_validator(mode="after")
    def _one_positive_size(self) -> Self:
        if sum(size is not None for size in (self.box, self.cylinder, self.sphere)) != 1:
            raise ValueError("a shape is one of box, cylinder and sphere. Give exactly one.")
        if min(self.shape().size) <= 0:
            raise ValueError("a size is zero or negative. Make it positive.")
        return self

    def shape(self) -> Shape:
        if self.box:
            return Shape("box", self.box, self.matrix(), self.colour)
        if self.cylinder:
            return Shape("cylinder", self.cylinder, self.matrix(), self.colour)
        return Shape("sphere", (self.sphere or 0.0,), self.matrix(), self.colour)


def per_joint(
    texts: Sequence[str], joints: Sequence[Joint], at: Location, what: str, turning: Dimension, sliding: Dimension
) -> Array:
    """One quantity for each joint, in the dimension that suits its kind."""
    if len(texts) != len(joints):
        names = ", ".join(joint.name for joint in joints)
        raise at.error(f"{what}: {len(texts)} values for {len(joints)} joints. Give one each for: {names}.")
    values = []
    for text, joint in zip(texts, joints, strict=True):
        try:
            values.append((sliding if joint.kind == "prismatic" else turning).parse(text))
        except ValueError as error:
            raise at.error(f"{what}: {joint.name}: {error}") from None
    return np.array(values)


def joint_positions(texts: Sequence[str], joints: Sequence[Joint], at: Location, what: str) -> Array:
    """Values such as `90 deg` and `1.2 m`, checked against the joints' limits."""
    values = per_joint(texts, joints, at, what, ANGLE, LENGTH)
    for value, joint in zip(values, joints, strict=True):
        if not joint.lower - 1e-9 <= value <= joint.upper + 1e-9:
            limits = f"{joint.show(joint.lower)} to {joint.show(joint.upper)}"
            raise at.error(f"{what}: {joint.name} at {joint.show(value)} is past its limit. Keep it from {limits}.")
    return np.clip(values, [joint.lower for joint in joints], [joint.upper for joint in joints])
