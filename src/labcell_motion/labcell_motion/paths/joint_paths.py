"""Paths through joint values."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from labcell_description import Robot
from labcell_description.frames import Array, Vector
from labcell_inputs import InputError
from labcell_motion.paths.path import SAME, Path
from labcell_motion.paths.pieces import check_limits, straight
from labcell_motion.paths.splines import spline_pieces


def joint_path(robot: Robot, waypoints: Iterable[Vector]) -> Path:
    """Point to point: all joints start and arrive together, and the arm stops at each waypoint."""
    points = _distinct(robot, waypoints)
    if len(points) == 1:
        return Path.still(robot, points[0])
    return _within_limits(replace(Path.of(robot, straight(points)), rests=np.ones(len(points), dtype=bool)))


def spline(robot: Robot, waypoints: Iterable[Vector]) -> Path:
    """A smooth curve through every waypoint, without a stop. Refuses one that would swing past a joint limit."""
    points = _distinct(robot, waypoints)
    if len(points) == 1:
        return Path.still(robot, points[0])
    knots = centripetal_knots(np.linalg.norm(np.diff(points, axis=0), axis=1))
    return _within_limits(Path.of(robot, spline_pieces(knots, points, natural=True)))


def centripetal_knots(chords: Array) -> Array:
    """Spaced by the root of each chord, which keeps a spline from looping between uneven waypoints."""
    return np.concatenate([[0.0], np.cumsum(np.sqrt(chords))])


def _distinct(robot: Robot, waypoints: Iterable[Vector]) -> Array:
    points: list[Array] = []
    for q in map(robot.joint_vector, waypoints):
        if not points or np.abs(q - points[-1]).max() > SAME:
            points.append(q)
    if not points:
        raise InputError("a path needs waypoints. Give at least the one that it starts from.")
    return np.array(points)


def _within_limits(path: Path) -> Path:
    check_limits(path.robot, path.pieces, path.show_place)
    return path
