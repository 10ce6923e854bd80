"""The shipped five-joint arms against their published DH tables."""

import numpy as np
import pytest

from labcell_description import load_robot

QUARTER = np.pi / 2
TABLES = {
    "ir52c": [(0, 0.26, 0, QUARTER), (QUARTER, 0, 0.22, 0), (0, 0, 0.2, 0), (QUARTER, 0, 0, QUARTER), (0, 0.17, 0, 0)],
    "five_joint_left": [
        (0, 0.3, 0, -QUARTER),
        (0, 0, 0.2, 0),
        (0, 0, 0.2, 0),
        (-QUARTER, 0, 0, -QUARTER),
        (0, 0.15, 0, 0),
    ],
    "five_joint_right": [
        (0, 0.3, 0, QUARTER),
        (0, 0, 0.2, 0),
        (0, 0, 0.2, 0),
        (QUARTER, 0, 0, QUARTER),
        (0, 0.15, 0, 0),
    ],
}


def flange(robot, q):
    return robot.model.link_poses(dict(zip(robot.joint_names, q, strict=True)))[robot.flange]


@pytest.mark.parametrize("name", TABLES)
def test_the_flange_is_the_last_frame_of_the_dh_table(name):
    robot = load_robot(name)
    for q in np.random.default_rng(0).uniform(robot.lower, robot.upper, (20, 5)):
        frame = np.eye(4)
        for value, (theta, d, a, alpha) in zip(q, TABLES[name], strict=True):
            c, s, ca, sa = np.cos(theta + value), np.sin(theta + value), np.cos(alpha), np.sin(alpha)
            frame = frame @ [[c, -s * ca, s * sa, a * c], [s, c * ca, -c * sa, a * s], [0, sa, ca, d], [0, 0, 0, 1]]
        np.testing.assert_allclose(flange(robot, q), frame, atol=1e-9)


@pytest.mark.parametrize(
    ("degrees", "millimetres"),
    [
        ((0, 0, 0, 0, 0), (550, 0, 300)),
        ((90, 90, 90, 0, 90), (0, -350, 100)),
        ((180, 90, 60, 45, 30), (318, 0, 38)),
        ((0, -45, -135, 135, 0), (47.5, 0, 547.5)),
    ],
)
def test_the_left_arm_reaches_the_published_tips(degrees, millimetres):
    tip = flange(load_robot("five_joint_left"), np.radians(degrees))[:3, 3]
    np.testing.assert_allclose(tip * 1000, millimetres, atol=1)
