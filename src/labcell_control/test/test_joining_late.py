"""A goal that replaces another in mid-motion."""

import numpy as np

from labcell_control.rules import check_trajectory
from labcell_description import load_robot
from labcell_motion.trajectory import Trajectory


def test_a_small_tracking_error_just_before_a_knot_is_not_taken_for_a_great_speed():
    joint = load_robot("ir52c").joints[0]
    times = np.linspace(0, 1, 101)
    goal = Trajectory(
        (joint.name,), times, np.sin(times * np.pi / 2)[:, None], np.cos(times * np.pi / 2)[:, None] * np.pi / 2
    )
    position, velocity, _ = goal.at(0.4999)
    joined = check_trajectory(goal, [joint], position - 0.001, velocity, late_by=0.4999)
    assert np.allclose(joined.at(0.1)[0], goal.at(0.5999)[0])
