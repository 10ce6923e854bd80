import math
import re

import numpy as np
import pytest

from chain_rig import EVERY_ARM, chain, joint, known_arm, random_chain
from labcell_description import load_robot
from labcell_description.frames import pose
from labcell_inputs import InputError
from labcell_motion import Blocked, Kinematics, Unreachable
from testing.reference_arm import random_joints, within_limits


def cold_problems(arm, count):
    return arm.fk_many(random_joints(arm.robot, count)), random_joints(arm.robot, count, seed=1)


def assert_solves(arm, reference, count, **options):
    targets, starts = cold_problems(arm, count)
    solved, rows = arm.ik_batch(targets, starts, **options)
    assert solved.all()
    assert within_limits(arm.robot, rows)
    assert max(map(reference.miss, rows, targets)) < 1e-6


@pytest.mark.parametrize("name", EVERY_ARM)
def test_cold_searches_solve_every_reachable_pose(name):
    assert_solves(*known_arm(name), 1000, solver="numeric")


@pytest.mark.parametrize("seed", range(27))
def test_random_chains_are_solved(seed):
    assert_solves(*random_chain(seed), 50)


@pytest.mark.parametrize("solver", ["dls", "sqp"])
@pytest.mark.parametrize("name", ["tx2_90xl", "rx150", "rail_scara"])
def test_the_textbook_solvers_solve_too(name, solver):
    arm, reference = known_arm(name)
    assert_solves(arm, reference, 8, solver=solver)
    home = arm.robot.named("home")
    assert arm.posture(arm.ik(arm.fk(home), -home, solver=solver, posture=arm.posture(home))) == arm.posture(home)


@pytest.mark.parametrize("solver", ["auto", "dls", "sqp"])
@pytest.mark.parametrize("name", ["tx2_90xl", "rx150", "rail_scara"])
def test_position_and_axis_matches_leave_the_rest_free(name, solver):
    arm, reference = known_arm(name)
    for target in cold_problems(arm, 4)[0]:
        reached = reference.fk(arm.ik(target[:3, 3], match="position", solver=solver))
        assert math.dist(reached[:3, 3], target[:3, 3]) < 1e-6
        spun = target @ pose(rpy=(0, 2, 0))  # an orientation that only the six-axis arm could take
        reached = reference.fk(arm.ik(spun, match="axis", axis=np.array([0, 3, 0]), solver=solver))
        np.testing.assert_allclose(reached[:3, [1, 3]], target[:3, [1, 3]], atol=1e-6)


@pytest.mark.parametrize("match", ["pose", "axis"])
@pytest.mark.parametrize("rpy", [(math.pi, 0, 0), (0, math.pi, 0)])
def test_half_a_turn_is_not_mistaken_for_none(rpy, match):
    arm, reference = known_arm("tx2_90xl")
    q = np.array([0, 0.3, 1.5, 0, 0.4, 0])
    target = arm.fk(q) @ pose(rpy=rpy)
    reached = reference.fk(arm.ik(target, q, solver="numeric", match=match))
    np.testing.assert_allclose(reached[:3, 2:], target[:3, 2:], atol=1e-6)


def test_a_warm_search_stays_near():
    arm, _ = known_arm("r2000ic210f")
    rows = np.array([q for q in random_joints(arm.robot, 300) if arm.manipulability(q) > 0.5])
    np.testing.assert_allclose(arm.ik_batch(arm.fk_many(rows), rows + 0.03, solver="numeric")[1], rows, atol=1e-4)


def test_a_batch_equals_single_calls_on_any_number_of_threads_and_depends_on_the_seed():
    arm, _ = known_arm("tx2_90xl")
    targets, starts = cold_problems(arm, 700)
    single = [arm.ik(target, start, solver="numeric", seed=-5) for target, start in zip(targets, starts, strict=True)]
    for threads in (1, 2, 5):
        assert np.array_equal(arm.ik_batch(targets, starts, solver="numeric", seed=-5, threads=threads)[1], single)
    assert not np.allclose(arm.ik_batch(targets, starts, solver="numeric", seed=6)[1], single)


@pytest.mark.parametrize("solver", ["auto", "numeric", "sqp"])
def test_a_batch_marks_what_it_cannot_solve(solver):
    arm, _ = known_arm("rx150")
    solved, rows = arm.ik_batch([(0.2, 0, 0.1), (2, 0, 0)], match="position", solver=solver)
    assert solved.tolist() == np.isfinite(rows).all(axis=1).tolist() == [True, False]
    assert arm.ik_batch([])[1].shape == arm.ik_all(pose((2, 0, 0))).shape == (0, 5)


def test_a_redundant_arm_gives_a_spread_of_answers():
    y, z = np.eye(3)[1:]
    arm, reference = chain([joint("revolute", (0, 0, 0.2), axis) for axis in (z, y, z, y, z, y, z)])
    target = pose((0.4, 0.1, 0.6), (0.2, 1, 0))
    rows = arm.ik_all(target)
    assert len(rows) > 30
    assert np.ptp(rows[:, 2]) > 2
    assert max(reference.miss(q, target) for q in rows) < 1e-6


def test_lists_views_and_other_number_types_give_the_same_answer():
    arm, _ = known_arm("tx2_90xl")
    target, near = pose((0.75, 0.25, 0.5)), [0, 0, 1, 0, 1, 0]
    frozen = target.copy()
    frozen.flags.writeable = False
    for each in (target.tolist(), np.asfortranarray(target), target.astype(np.float32), frozen):
        assert np.array_equal(arm.ik(each, near), arm.ik(target, np.array(near, float)))


@pytest.mark.parametrize("solver", ["auto", "numeric", "dls", "sqp"])
def test_a_failure_says_how_far_out_of_reach(solver):
    arm = Kinematics(load_robot("tx2_90xl", "tool0"))
    with pytest.raises(Unreachable) as failure:
        arm.ik(pose((2, 0, 0.478)), solver=solver)
    # Stretched, the arm reaches 50 + 1300 mm out and 50 mm aside, and the flange 100 mm further.
    shortfall = float(re.search(r"out of reach by ([\d.]+) mm", str(failure.value))[1])
    assert shortfall == pytest.approx(2000 - math.hypot(1350, 50) - 100, abs=0.15)


@pytest.mark.parametrize("solver", ["auto", "numeric"])
@pytest.mark.parametrize(
    ("name", "q", "message"),
    [
        (
            "r2000ic210f",
            np.radians([0, 10, 0, 0, -140, 0]),
            r"joint_5 would be at -?140\.0°, past its limit of -?125\.0°",
        ),
        ("epson_gx8_c653s.urdf", [0, 1, -0.4, 0], r"by 70\.0 mm: j3_joint would be at -400\.0 mm, past .* -330\.0 mm"),
    ],
)
def test_a_failure_names_the_limit(name, q, message, solver):
    arm, _ = known_arm(name)
    with pytest.raises(Unreachable, match=message):
        arm.ik(arm.fk(q), solver=solver)


def test_a_failure_says_how_far_off_an_orientation_is():
    arm, _ = known_arm("rail_scara")
    with pytest.raises(Unreachable, match=r"in that orientation: .* 0\.0 mm and 10° away"):
        arm.ik(arm.fk(arm.robot.named("home")) @ pose(rpy=(math.radians(10), 0, 0)))


def test_a_failure_lists_the_postures_that_do_reach():
    arm, _ = known_arm("r2000ic210f")
    with pytest.raises(Unreachable, match=r"in that posture: joint_2 would be .* Choose from: front up"):
        arm.ik(arm.fk([0, 0.3, -0.5, 0, -0.5, 0]), posture="front down")


@pytest.mark.parametrize("solver", ["auto", "numeric"])
def test_answers_that_collide_are_passed_over_and_the_parts_are_named(solver):
    arm, _ = known_arm("tx2_90xl")
    q = np.array([0.2, 0.3, 1.2, 0.1, 0.5, 0])
    other = arm.ik(arm.fk(q), q, solver=solver, collision=lambda q: ("elbow", "lamp") if q[2] > 0 else None)
    assert other[2] < 0
    np.testing.assert_allclose(arm.fk(other), arm.fk(q), atol=1e-6)
    with pytest.raises(Blocked, match="elbow meets lamp") as failure:
        arm.ik(arm.fk(q), solver=solver, collision=lambda _: ("elbow", "lamp"))
    assert failure.value.parts == ("elbow", "lamp")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (pose((math.nan, 0, 0)), "NaN or infinity"),
        (pose((0, math.inf, 0)), "NaN or infinity"),
        (pose((0.8, 0, 0.5)) * [math.nan, 1, 1, 1], "NaN or infinity"),
        (pose((1e300, 0, 0)), "far too large"),
        (np.zeros((4, 4)), "not a rigid pose"),
        (np.diag([1.0, 1, -1, 1]), "not a rigid pose"),
        (np.diag([1.01, 1.01, 1.01, 1]), "not a rigid pose"),
        (pose((0.8, 0, 0.5)).T, "not a rigid pose"),
        (np.eye(3), "4 × 4 pose"),
        ((0.8, 0, 0.5), "4 × 4 pose"),
        (None, "4 × 4 pose"),
        ("home", "not an array of real numbers"),
    ],
)
def test_what_is_no_pose_is_refused_by_every_call(target, message):
    arm, _ = known_arm("tx2_90xl")
    home = arm.robot.named("home")
    for one in (arm.ik, arm.ik_all):
        with pytest.raises(InputError, match=message):
            one(target)
    for many in (arm.ik_batch, arm.follow, arm.track):
        with pytest.raises(InputError, match=message):
            many([target], home)
    if target is not None:
        with pytest.raises(InputError, match=f"the tool .*{message}"):
            Kinematics(arm.robot, tool=target)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"match": "postion"}, 'Did you mean "position"'),
        ({"solver": "fastest"}, "Choose from: auto, closed_form, numeric, dls, sqp"),
        ({"posture": "left"}, 'no posture "left". Choose from: front, back'),
        ({"posture": "up down"}, "both up and down"),
        ({"posture": ["up"]}, "not a name"),
        ({"match": "axis", "axis": (0, 0, 0)}, "no direction"),
        ({"match": "position", "solver": "closed_form"}, "no closed form"),
        ({"seed": "x"}, "not a whole number"),
        ({"tolerance": 0.0}, "out of range"),
        ({"tolerance": math.nan}, "out of range"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        known_arm("tx2_90xl")[0].ik(pose((0.8, 0, 0.5)), **options)
