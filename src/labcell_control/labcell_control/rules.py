"""What every driver asks of a trajectory before it moves: ros2_control's rules, and the joints' limits too."""

from collections.abc import Sequence

import numpy as np

from labcell_description import Joint
from labcell_description.frames import Array
from labcell_motion.errors import DriverFault
from labcell_motion.trajectory import Trajectory

_SPEED_SLACK = 1.005
_POSITION_SLACK = 1e-6
_JOINING = 0.02  # s to join a late trajectory in; over less, the smallest tracking error would be a great speed
_AT_REST = 1e-6
_BETWEEN_KNOTS = np.linspace(0, 1, 8, endpoint=False)


def check_trajectory(
    trajectory: Trajectory,
    joints: Sequence[Joint],
    positions: Array,
    velocities: Array,
    late_by: float = 0.0,
    start_tolerance: float = 0.01,
) -> Trajectory:
    """`trajectory` as an arm at `positions` should run it: in the order of `joints`, with a first knot at time zero.

    `late_by` is how many seconds ago it was to start; the result starts now. A first knot at time zero must be
    within `start_tolerance` (rad or m) of the arm. Raises DriverFault, with a FollowJointTrajectory code.
    """
    ordered = _well_formed(trajectory, [joint.name for joint in joints])
    if late_by > 0 and late_by >= ordered.duration:
        raise DriverFault(
            "its stamp makes it end in the past. Stamp it later, or with zero.", DriverFault.OLD_HEADER_TIMESTAMP
        )
    if late_by > 0 or ordered.times[0] > 0:
        ordered = _led_in(ordered, positions, velocities, max(late_by, 0.0))
    for joint, start, actual in zip(joints, ordered.positions[0], positions, strict=True):
        if abs(start - actual) > start_tolerance:
            raise _invalid(
                f"it starts with {joint.name} at {joint.show(start)}, but that is at {joint.show(actual)}. "
                "Start where the arm is, or give the first point a time."
            )
    _check_limits(ordered, joints, positions)
    return ordered


def _invalid(message: str) -> DriverFault:
    return DriverFault(message, DriverFault.INVALID_GOAL)


def _well_formed(trajectory: Trajectory, names: list[str]) -> Trajectory:
    if sorted(trajectory.joint_names) != sorted(names):
        given = ", ".join(trajectory.joint_names) or "no joints"
        raise DriverFault(f"it names {given}. Name each of these once: {', '.join(names)}.", DriverFault.INVALID_JOINTS)
    times = trajectory.times
    if len(times) == 0:
        raise _invalid("it has no points. Give at least one.")
    arrays = (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    given_arrays = [each for each in arrays if each is not None]
    if any(each.shape != (len(times), len(names)) for each in given_arrays):
        raise _invalid(f"its arrays differ in size. Give {len(names)} values in each.")
    if not all(np.isfinite(each).all() for each in (times, *given_arrays)):
        raise _invalid("it holds NaN or infinity. Give finite numbers.")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise _invalid("its times do not increase. Give each point a later time than the one before.")
    if trajectory.velocities is not None and np.abs(trajectory.velocities[-1]).max() > _AT_REST:
        raise _invalid("its last point has a velocity. End at rest.")
    order = [trajectory.joint_names.index(name) for name in names]
    velocities, accelerations = (None if each is None else each[:, order] for each in arrays[1:])
    return Trajectory(tuple(names), times, trajectory.positions[:, order], velocities, accelerations)


def _led_in(trajectory: Trajectory, positions: Array, velocities: Array, late_by: float) -> Trajectory:
    """The knots that are still ahead, after one for the arm as it is."""
    ahead = trajectory.times > late_by + (_JOINING if late_by else 0.0)
    ahead[-1] = True

    def join(first: Array, rows: Array | None) -> Array | None:
        return None if rows is None else np.vstack([first, rows[ahead]])

    return Trajectory(
        trajectory.joint_names,
        np.append(0.0, trajectory.times[ahead] - late_by),
        np.vstack([positions, trajectory.positions[ahead]]),
        join(velocities, trajectory.velocities),
        join(np.zeros_like(velocities), trajectory.accelerations),
    )


def _check_limits(trajectory: Trajectory, joints: Sequence[Joint], now_at: Array) -> None:
    knots = trajectory.times
    times = np.append((knots[:-1, None] + np.diff(knots)[:, None] * _BETWEEN_KNOTS).ravel(), knots[-1])
    positions, velocities, _ = trajectory.sample(times)
    for joint, values, speeds, here in zip(joints, positions.T, np.abs(velocities.T), now_at, strict=True):
        # A joint that was pushed past its limit by hand may come back from there.
        excess = np.maximum(min(joint.lower, here) - values, values - max(joint.upper, here))
        if excess.max() > _POSITION_SLACK:
            worst = int(excess.argmax())
            raise _invalid(
                f"{joint.name} would be at {joint.show(values[worst])} after {times[worst]:.2f} s. "
                f"Keep it from {joint.show(joint.lower)} to {joint.show(joint.upper)}."
            )
        if speeds.max() > joint.max_speed * _SPEED_SLACK:
            raise _invalid(
                f"{joint.name} would move at {joint.show(speeds.max())}/s, over its limit of "
                f"{joint.show(joint.max_speed)}/s. Allow more time."
            )
