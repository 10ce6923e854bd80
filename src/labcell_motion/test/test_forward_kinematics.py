import math
import subprocess
import sys

import numpy as np
import pinocchio
import pytest

from chain_rig import EVERY_ARM, chain, joint, known_arm, random_chain, random_pose
from labcell_description import load_robot
from labcell_description.frames import pose
from labcell_inputs import InputError
from labcell_motion import Kinematics
from testing.places import shared_data
from testing.reference_arm import ReferenceArm, random_joints


def assert_agrees(arm, reference):
    rows = random_joints(arm.robot, 20)
    np.testing.assert_allclose(arm.fk_many(rows), [reference.fk(q) for q in rows], rtol=0, atol=1e-12)
    np.testing.assert_allclose(arm.jacobian_many(rows), [reference.jacobian(q) for q in rows], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", EVERY_ARM)
def test_poses_and_jacobians_agree_with_pinocchio(name):
    assert_agrees(*known_arm(name))


@pytest.mark.parametrize("seed", range(27))
def test_random_chains_agree_with_pinocchio(seed):
    assert_agrees(*random_chain(seed))


@pytest.mark.parametrize("seed", range(4, 13))
def test_the_jacobian_is_the_derivative_of_the_pose_on_any_mounting(seed):
    random = np.random.default_rng(seed)
    plain, _ = random_chain(seed)
    base, tool = random_pose(random, 2), random_pose(random)
    arm, (q,) = Kinematics(plain.robot, base, tool), random_joints(plain.robot, 1)
    np.testing.assert_allclose(arm.fk(q), base @ plain.fk(q) @ tool, atol=1e-12)
    for column, step in zip(arm.jacobian(q).T, 1e-6 * np.eye(len(q)), strict=True):
        before, after = arm.fk(q - step), arm.fk(q + step)
        moved = [*(after - before)[:3, 3], *pinocchio.log3(after[:3, :3] @ before[:3, :3].T)]
        np.testing.assert_allclose(column, np.array(moved) / 2e-6, atol=1e-7)


def test_sines_and_cosines_are_exact_to_rounding_over_many_turns():
    arm, _ = chain([joint("continuous", (0, 0, 0))])
    angles = np.concatenate([np.linspace(-20, 20, 40001), np.arange(-16, 17) * math.pi / 4])
    poses = arm.fk_many(angles[:, None])
    np.testing.assert_allclose(poses[:, :2, 0].T, [np.cos(angles), np.sin(angles)], rtol=0, atol=4e-15)


@pytest.mark.parametrize(
    ("ours", "tip", "theirs", "their_tip"),
    [
        ("tx2_90xl", "tool0", "tx2_90xl", "tool0"),
        ("r2000ic210f", "tool0", "r2000ic210f", "tool0"),
        ("r2000ic210f", "tool0", "r2000ic210f_fanuc_official", "fanuc_flange"),
        ("rx150", "ee_gripper_link", "rx150", "rx150/ee_gripper_link"),
    ],
)
def test_shipped_arms_move_as_their_makers_models_do(ours, tip, theirs, their_tip):
    path = shared_data(f"urdf/{theirs}.urdf")
    robot, makers = load_robot(ours, tip), load_robot(path, their_tip)
    reference, rows = ReferenceArm(path.read_text(), their_tip, makers.joint_names), random_joints(robot, 200)
    np.testing.assert_allclose(Kinematics(robot).fk_many(rows), [reference.fk(q) for q in rows], rtol=0, atol=1e-9)
    if "official" not in theirs:  # which stops joint 3 earlier
        for limit in ("lower", "upper", "max_speed"):
            np.testing.assert_allclose(getattr(robot, limit), getattr(makers, limit), atol=1e-4)


@pytest.mark.parametrize(
    ("degrees", "millimetres"),
    [
        ((0, 0, 0, 0, 0), (550, 0, 300)),
        ((90, 90, 90, 0, 90), (0, -350, 100)),
        ((180, 90, 60, 45, 30), (318, 0, 38)),
        ((0, -45, -135, 135, 0), (47.5, 0, 547.5)),
    ],
)
def test_the_left_five_joint_arm_meets_its_published_table(degrees, millimetres):
    arm, _ = known_arm("five_joint_left")
    np.testing.assert_allclose(1000 * arm.fk(np.radians(degrees))[:3, 3], millimetres, atol=1)


@pytest.mark.parametrize(
    ("name", "lengths", "reach", "rise"),
    [
        ("five_joint_left", (0.3, 0.2, 0.2, 0.15), np.cos, lambda angle: -np.sin(angle)),
        ("five_joint_right", (0.3, 0.2, 0.2, 0.15), np.cos, np.sin),
        ("ir52c", (0.26, 0.22, 0.2, 0.17), lambda angle: -np.sin(angle), np.cos),
    ],
)
def test_five_joint_arms_follow_their_tip_equations(name, lengths, reach, rise):
    arm, _ = known_arm(name)
    rows = random_joints(arm.robot, 100)
    pitches = rows[:, 1:4].cumsum(axis=1)
    r, z = reach(pitches) @ lengths[1:], lengths[0] + rise(pitches) @ lengths[1:]
    expected = np.stack([r * np.cos(rows[:, 0]), r * np.sin(rows[:, 0]), z], axis=1)
    np.testing.assert_allclose(arm.fk_many(rows)[:, :3, 3], expected, atol=1e-12)


def test_the_fanuc_at_zero_is_where_its_controller_says():
    flange = Kinematics(load_robot("r2000ic210f", "tool0"), pose((0, 0, -0.67))).fk(np.zeros(6))
    np.testing.assert_allclose(flange, pose((1.807, 0, 1.3), np.radians((180, -90, 0))), atol=1e-9)


def test_manipulability_is_the_determinant_and_vanishes_at_a_singularity():
    arm, reference = known_arm("tx2_90xl")
    q = np.array([0.3, 0.4, 1.0, 0.5, 0.6, 0.7])
    assert arm.manipulability(q) == pytest.approx(abs(np.linalg.det(reference.jacobian(q))))
    assert arm.manipulability(q * [1, 1, 1, 1, 0, 1]) < 1e-12
    assert arm.manipulability(q * [1, 1, 0, 1, 1, 1]) < 1e-12


@pytest.mark.parametrize(
    ("q", "message"),
    [
        ([0] * 5, "5 values for 6 joints"),
        (np.zeros(7), "7 values for 6 joints"),
        ([0, 0, math.nan, 0, 0, 0], "joint_3 is not a finite number"),
        (np.array([0, math.inf, 0, 0, 0, 0]), "joint_2 is not a finite number"),
        ([0, 0, 0, 1e300, 0, 0], "joint_4 is far too large"),
        (["up"] * 6, "not an array of real numbers"),
    ],
)
def test_bad_joint_values_are_refused_by_every_call(q, message):
    arm, _ = known_arm("tx2_90xl")
    target = arm.fk(arm.robot.named("home"))
    for call in (
        *(arm.fk, arm.jacobian, arm.manipulability, arm.posture),
        *(lambda q, many=many: many([q]) for many in (arm.fk_many, arm.jacobian_many)),
        *(lambda q, one=one: one(target, q) for one in (arm.ik, arm.ik_all)),
        *(lambda q, many=many: many([target], q) for many in (arm.ik_batch, arm.follow, arm.track)),
    ):
        with pytest.raises(InputError, match=message):
            call(q)


def test_a_chain_of_too_many_joints_is_refused():
    with pytest.raises(InputError, match="over 64 joints"):
        chain([joint("revolute", (0.1, 0, 0))] * 65)


def test_numba_loads_only_when_needed_and_cached_kernels_need_no_compiler():
    known_arm("tx2_90xl")  # fills the cache
    script = """
import sys, labcell_motion
assert labcell_motion.Unreachable and "numba" not in sys.modules
from labcell_description import load_robot
arm = labcell_motion.Kinematics(load_robot("tx2_90xl"))
q = arm.robot.named("home")
target = arm.fk(q)
assert arm.posture(arm.ik(target)) and arm.ik_batch([target])[0] and arm.follow(arm.fk_many(arm.ik_all(target)), q)[1]
assert arm.manipulability(arm.track([target] * 2, q)[1]) and "scipy.linalg" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
