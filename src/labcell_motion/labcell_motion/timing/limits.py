"""What a motion must not exceed."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from labcell_description import Robot
from labcell_description.frames import Array
from labcell_inputs import InputError


class TorqueModel(Protocol):
    @property
    def max_effort(self) -> Array:
        """N m or N for each joint; zero where it is not known."""

    def inverse_dynamics(self, q: Array, v: Array, a: Array, /) -> Array: ...


@dataclass(frozen=True, eq=False)
class Limits:
    """The caps on the tool are on the norms of its true velocity and acceleration, the centripetal part included."""

    speed: Array  # rad/s or m/s, for each joint
    acceleration: Array  # rad/s² or m/s²
    tool_speed: float | None = None  # m/s
    tool_acceleration: float | None = None  # m/s²
    torque: TorqueModel | None = None
    tool_turn_speed: float | None = None  # rad/s

    def __post_init__(self) -> None:
        for name in ("speed", "acceleration", "tool_speed", "tool_acceleration", "tool_turn_speed"):
            value = getattr(self, name)
            if value is not None and not np.all(np.asarray(value) > 0):
                raise InputError(f"the limit on {name.replace('_', ' ')} is {value}. Give one above zero.")
        if not np.isfinite(self.acceleration).all():
            raise InputError("a joint has no limit on its acceleration. Give max_acceleration in the robot's file.")

    @classmethod
    def of(
        cls,
        robot: Robot,
        speed: float = 1.0,
        acceleration: float = 1.0,
        tool_speed: float | None = None,
        tool_acceleration: float | None = None,
        torque: TorqueModel | None = None,
        tool_turn_speed: float | None = None,
    ) -> "Limits":
        """`speed` and `acceleration` are shares of the robot's own limits."""
        for name, share in (("speed", speed), ("acceleration", acceleration)):
            if not 0 < share <= 1:
                raise InputError(f"the {name} is {share} of the robot's limit. Give a share above 0 and at most 1.")
        joints = robot.max_speed * speed, robot.max_acceleration * acceleration
        return cls(*joints, tool_speed, tool_acceleration, torque, tool_turn_speed)

    @property
    def tool_caps(self) -> tuple[float, float, float]:
        """On speed, turning speed and acceleration; infinite where there is none."""
        return self.tool_speed or math.inf, self.tool_turn_speed or math.inf, self.tool_acceleration or math.inf
