import numpy as np
import pytest
from scipy.optimize import minimize

from chain_rig import EVERY_ARM, known_arm, random_family_member
from labcell_description.frames import pose
from labcell_inputs import InputError
from labcell_motion.kinematics.textbook import damped_rates
from testing.reference_arm import random_joints, within_limits


def straight(start, shift, shares):
    return [pose(np.multiply(shift, share)) @ start for share in shares]


@pytest.mark.parametrize("name", EVERY_ARM)
def test_a_path_is_followed_on_its_own_branch_and_turns(name):
    arm, reference = known_arm(name)
    for q in random_joints(arm.robot, 10):
        path = np.linspace(q, 0.9 * q + 0.1 * arm.robot.named("home"), 30)
        if len({arm.posture(row) for row in path}) > 1:
            continue
        targets = arm.fk_many(path)
        rows, reached = arm.follow(targets, q)
        assert reached == 30 or name == "rail_scara"  # which shares the motion among its joints in its own way
        assert max(map(reference.miss, rows[:reached], targets)) < 1e-8
        if name != "rail_scara":
            np.testing.assert_allclose(rows, path, atol=1e-6)


@pytest.mark.parametrize("name", ["tx2_90xl", "r2000ic210f", "ur5e.urdf", "epson_gx8_c653s.urdf", "rail_scara"])
def test_random_lines_never_change_posture_or_depend_on_their_sampling(name):
    arm, _ = known_arm(name)
    random, complete = np.random.default_rng(0), 0
    for q in random_joints(arm.robot, 40):
        targets = straight(arm.fk(q), random.uniform(-0.2, 0.2, 3), np.linspace(0, 1, 51))
        rows, reached = arm.follow(targets, q)
        assert {arm.posture(row) for row in rows} == {arm.posture(q)}
        assert within_limits(arm.robot, rows)
        assert (rows[reached:] == rows[reached - 1]).all()
        complete += reached == 51
        if reached == 51 and name != "rail_scara":
            np.testing.assert_allclose(arm.follow(targets[-1:], q)[0][0], rows[-1], atol=1e-6)
    assert 5 < complete < 40


def test_following_stops_at_a_limit_and_does_not_unwind():
    arm, _ = known_arm("tx2_90xl")
    path = np.radians([[0, 20, 80, 0, 40, last] for last in range(255, 285, 2)])
    rows, reached = arm.follow(arm.fk_many(path), path[0])
    assert reached == 8
    assert np.degrees(rows[-1, 5]) == pytest.approx(269)


@pytest.mark.parametrize("count", [20, 21], ids=["between samples", "on a sample"])
def test_following_stops_before_it_would_cross_the_wrist_singularity(count):
    arm, _ = known_arm("tx2_90xl")
    path = np.linspace([0, 0.3, 1.2, 0, 0.2, 0], [0, 0.3, 1.2, 0, -0.2, 0], count)
    assert arm.follow(arm.fk_many(path), path[0])[1] == (count + 1) // 2


def test_following_can_leave_a_singularity_to_either_side():
    arm, _ = known_arm("tx2_90xl")
    for bend in (0.3, -0.3):
        path = np.linspace([0, 0.3, 1.2, 0, 0, 0], [0, 0.3, 1.2, 0, bend, 0], 10)
        np.testing.assert_allclose(arm.follow(arm.fk_many(path), path[0])[0], path, atol=1e-6)


def test_passing_close_to_the_wrist_singularity_swings_the_wrist_and_does_not_flip_it():
    arm, _ = known_arm("tx2_90xl")
    start, end = np.array([0, 0.3, 1.2, 0.01, 0.1, 0]), np.array([0, 0.3, 1.2, -0.01, -0.1, 0])
    rows, reached = arm.follow([arm.fk(end)], start)
    assert reached == 1
    np.testing.assert_allclose(rows[0], end * [1, 1, 1, 1, -1, 1] + [0, 0, 0, np.pi, 0, -np.pi], atol=1e-6)


def test_an_arm_of_no_family_keeps_the_sign_of_its_determinant():
    arm, reference = random_family_member("spherical_wrist", 0, skew=0.1)
    crossings = 0
    for q, other in zip(random_joints(arm.robot, 20), random_joints(arm.robot, 20, seed=1), strict=True):
        path = np.linspace(q, 0.7 * q + 0.3 * other, 40)
        crossings += len({np.sign(np.linalg.det(reference.jacobian(row))) for row in path}) > 1
        rows, _ = arm.follow(arm.fk_many(path), q)
        assert len({np.sign(np.linalg.det(reference.jacobian(row))) for row in rows}) == 1
    assert crossings


def test_a_five_joint_arm_follows_a_sideways_line_only_if_it_may_spin():
    arm, _ = known_arm("rx150")
    q = arm.ik(pose((0.25, 0, 0.15)))
    targets = straight(arm.fk(q), (0, 0.1, 0), np.linspace(0, 1, 20))
    assert arm.follow(targets, q)[1] == 1
    rows, reached = arm.follow(targets, q, match="axis")
    assert reached == 20
    np.testing.assert_allclose(arm.fk_many(rows)[:, :, 2:], np.array(targets)[:, :, 2:], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "law"),
    [("tx2_90xl", lambda s: 10 * s**3 - 15 * s**4 + 6 * s**5), ("rail_scara", lambda s: 3 * s**2 - 2 * s**3)],
)
def test_the_tracker_holds_a_timed_line_and_its_gain_removes_drift(name, law):
    arm, _ = known_arm(name)
    q = arm.robot.named("home")
    targets = np.array(straight(arm.fk(q), (0.2, 0.05, 0.1), law(np.linspace(0, 1, 201))))
    errors, drift = (abs(arm.fk_many(arm.track(targets, q, gain=gain)) - targets) for gain in (20, 0))
    assert errors.max() < 1e-4
    assert errors[-1].max() < drift[-1].max() / 20


def test_the_tracker_keeps_to_ranges_and_speeds_when_its_target_runs_out_of_reach():
    arm, _ = known_arm("rx150")
    q = arm.ik((0.2, 0, 0.2), match="position")
    rows = arm.track(straight(arm.fk(q), (-0.3, 0.1, -1), np.linspace(0, 1, 100)), q, match="position")
    assert within_limits(arm.robot, rows)
    assert (abs(np.diff(rows, axis=0)) / 0.01 / arm.robot.max_speed).max() == pytest.approx(1)
    assert arm.fk(rows[-1])[2, 3] < 0
    with pytest.raises(InputError, match="unstable"):
        arm.track([arm.fk(q)], q, gain=300)


@pytest.mark.parametrize(("least", "damping"), [(0.0, 0.04**2), (0.0005, 0.75 * 0.04**2), (0.002, 0.0)])
def test_damping_sets_in_below_a_singular_value_of_one_thousandth(least, damping):
    wide = np.full(2, np.inf)
    rates = damped_rates(np.diag([1.0, least]), np.ones(2), -wide, wide, rank=2)
    assert rates == pytest.approx([1 / (1 + damping), least / (least**2 + damping)])


def test_bounded_rates_are_the_optimum_and_not_merely_clipped():
    random = np.random.default_rng(0)
    jacobian, twist, bound = random.normal(size=(6, 6)), random.normal(size=6), np.full(6, 0.4)
    best = minimize(lambda x: ((jacobian @ x - twist) ** 2).sum(), np.zeros(6), bounds=[(-0.4, 0.4)] * 6, tol=1e-14).x
    assert not np.allclose(best, np.linalg.solve(jacobian, twist).clip(-0.4, 0.4), atol=0.05)
    np.testing.assert_allclose(damped_rates(jacobian, twist, -bound, bound, rank=6), best, atol=1e-5)
