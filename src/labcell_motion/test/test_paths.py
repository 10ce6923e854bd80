"""Geometric paths. The tool's poses come from the plain model, not from the compiled kinematics."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, Slerp

from labcell_description import load_robot
from labcell_description.frames import gap, pose
from labcell_inputs import InputError
from labcell_motion import Kinematics, Limits, Unreachable, arc, blend, joint_path, line, spline, time_path, tool_path

ROBOT = load_robot("tx2_90xl")
ARM = Kinematics(ROBOT)
BENT = np.array([0.1, 0.2, 1.5, 0.2, 1.0, -0.3])
START = ARM.fk(BENT)
ALONG = np.linspace(0, 1, 41)
seeds = st.integers(0, 2**32 - 1)


def tool_poses(path, shares=ALONG):
    robot = path.robot
    values = (dict(zip(robot.joint_names, q, strict=True)) for q in path.sample(shares))
    return np.array([robot.model.link_poses(each)[robot.tip] for each in values])


def off_line(points, start, end):
    """How far each point is from the line, and how far along it."""
    shares = (points - start) @ (end - start) / ((end - start) @ (end - start))
    return np.linalg.norm(points - start - shares[:, None] * (end - start), axis=1), shares


def square():
    legs = []
    for corner in ((0.2, 0, 0), (0.2, 0.2, 0), (0, 0.2, 0)):
        legs.append(line(ARM, legs[-1].end if legs else BENT, pose(corner) @ START))
    return legs


def test_all_joints_of_a_point_to_point_move_keep_in_step():
    path = joint_path(ROBOT, [BENT, BENT, -BENT])
    assert path.sample(ALONG) == pytest.approx(BENT - 2 * ALONG[:, None] * BENT)
    assert path.length == pytest.approx(2 * np.linalg.norm(BENT))


@given(seeds)
def test_a_spline_is_scipys_natural_one_and_has_no_stop(seed):
    points = np.random.default_rng(seed).uniform(-1, 1, (2 + seed % 6, 6))
    path = spline(ROBOT, points)
    knots = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1) ** 0.5])
    middles = CubicSpline(knots, points, bc_type="natural")((knots[:-1] + knots[1:]) / 2)
    assert np.einsum("ipj,p->ij", path.pieces, 0.5 ** np.arange(4)) == pytest.approx(middles)
    assert not path.stops[1:-1].any()
    assert path.reversed().sample(ALONG) == pytest.approx(path.sample(1 - ALONG))


def test_a_spline_that_swings_past_a_limit_is_refused():
    points = np.outer([0.0, 3.14, 3.14], np.eye(6)[0]) + np.outer([0, 0, 1], np.eye(6)[1])
    joint_path(ROBOT, points)
    with pytest.raises(Unreachable, match=r"joint_1 would pass its limit of 180.0° \d+% of the way along"):
        spline(ROBOT, points)


def test_a_joint_that_starts_past_its_limit_may_only_come_back():
    past = 3.2 * np.eye(6)[0]
    assert joint_path(ROBOT, [past, BENT]).end == pytest.approx(BENT)
    with pytest.raises(Unreachable, match="joint_1"):
        joint_path(ROBOT, [past, 1.01 * past])


@given(seeds)
def test_a_line_is_straight_turns_evenly_and_keeps_its_posture(seed):
    random = np.random.default_rng(seed)
    target = START @ pose(random.uniform(-0.15, 0.15, 3), random.uniform(-0.3, 0.3, 3))
    path = line(ARM, BENT, target)
    poses = tool_poses(path, ALONG[::4])
    distances, shares = off_line(poses[:, :3, 3], START[:3, 3], target[:3, 3])
    wanted = Slerp([0, 1], Rotation.from_matrix([START[:3, :3], target[:3, :3]]))(np.clip(shares, 0, 1))
    assert distances.max() < 1e-5
    assert (wanted.inv() * Rotation.from_matrix(poses[:, :3, :3])).magnitude().max() < 2e-4
    assert max(gap(poses[-1], target)) < 1e-6
    assert {ARM.posture(q) for q in path.sample(ALONG)} == {ARM.posture(BENT)}


def test_a_line_may_only_turn_or_go_nowhere():
    turned = line(ARM, BENT, START @ pose(rpy=(0.5, 0, 0)))
    assert np.abs(tool_poses(turned)[:, :3, 3] - START[:3, 3]).max() < 1e-5
    assert line(ARM, BENT, START).length == 0
    assert max(gap(tool_poses(line(ARM, BENT, pose((0, 0, 1e-5)) @ START))[-1], pose((0, 0, 1e-5)) @ START)) < 1e-6


def past_the_wrist(miss):
    """A start, and a target on the far side of the posture in which joint 5 is zero, passed at `miss` radians."""
    middle = ARM.fk([0, 0.3, 1.4, math.pi / 2, miss, -math.pi / 2])
    return ARM.ik(pose((0, 0, -0.1)) @ middle, [0, 0.3, 1.4, 0, 0, 0]), pose((0, 0, 0.1)) @ middle


def test_near_a_singularity_a_line_slows_down_and_does_not_flip():
    path = line(ARM, *past_the_wrist(0.005))
    assert len(set(np.sign(path.sample(np.linspace(0, 1, 500))[:, 4]))) == 1
    points = tool_poses(path)[:, :3, 3]
    assert off_line(points, points[0], points[-1])[0].max() < 1e-5
    motion = time_path(path, Limits.of(ROBOT, tool_speed=0.1))
    q, v, _ = motion.sample(np.arange(0.2, motion.duration - 0.2, 0.001))
    speeds = np.linalg.norm(np.diff(ARM.fk_many(q)[:, :3, 3], axis=0), axis=1) / 0.001
    assert np.abs(v / ROBOT.max_speed).max() <= 1
    assert speeds.min() < 0.03 < 0.099 < speeds.max() <= 0.1


def test_through_a_singularity_a_line_is_refused_with_the_place():
    with pytest.raises(Unreachable, match=r"beyond 50% of the way, at \(\d+, 50, \d+\) mm: the arm meets a singular"):
        line(ARM, *past_the_wrist(0.0))


def test_a_line_out_of_reach_or_past_a_limit_says_which():
    with pytest.raises(Unreachable, match=r"cannot follow the line beyond \d+% of the way, at .* reach"):
        line(ARM, BENT, pose((1, 0, 0)) @ START)
    wound = np.array([*BENT[:5], 4.6])
    with pytest.raises(Unreachable, match=r"joint_6 reaches its limit of 270\.0°"):
        line(ARM, wound, ARM.fk([*BENT[:5], 5.0]))


def test_five_joints_follow_position_and_axis_or_are_refused():
    arm, q = Kinematics(load_robot("five_joint_left")), np.array([0.2, -0.9, 1.3, math.pi / 2 - 0.4, 0.0])
    target = pose((0, 0.1, 0.02)) @ arm.fk(q)
    poses = tool_poses(line(arm, q, target, match="axis"))
    assert off_line(poses[:, :3, 3], poses[0, :3, 3], target[:3, 3])[0].max() < 1e-5
    assert np.abs(poses[:, :3, 2] - (0, 0, -1)).max() < 1e-4
    leaning = target @ pose(rpy=(0.4, 0.4, 0))
    with pytest.raises(Unreachable, match=r"cannot follow the line beyond 0% of the way, at \("):
        line(arm, q, leaning, match="axis")
    assert tool_poses(line(arm, q, leaning, match="position"))[-1, :3, 3] == pytest.approx(target[:3, 3], abs=1e-6)


def test_an_arm_with_a_joint_to_spare_follows_a_line():
    arm = Kinematics(load_robot("rail_scara"))
    home = arm.robot.named("home")
    target = pose((0.5, 0, 0.2)) @ arm.fk(home)
    points = tool_poses(line(arm, home, target))[:, :3, 3]
    assert off_line(points, points[0], target[:3, 3])[0].max() < 1e-5
    assert points[-1] == pytest.approx(target[:3, 3], abs=1e-6)


@pytest.mark.parametrize("sweep", [0.3, math.pi, -2.0, 5.5])
def test_an_arc_goes_round_its_circle_by_way_of_the_via_point(sweep):
    def on_circle(angle):
        return pose((0.1 * math.cos(angle) - 0.1, 0.1 * math.sin(angle), 0)) @ START

    path = arc(ARM, BENT, on_circle(sweep / 3), on_circle(sweep))
    x, y, z = (tool_poses(path)[:, :3, 3] - START[:3, 3] + (0.1, 0, 0)).T
    assert np.abs([np.hypot(x, y) - 0.1, z]).max() < 1e-5
    assert np.unwrap(np.arctan2(y, x))[-1] == pytest.approx(sweep, abs=1e-5)
    assert arc(ARM, BENT, on_circle(sweep / 3)[:3, 3], on_circle(sweep)).end == pytest.approx(path.end)


@pytest.mark.parametrize("count", [2, 5, 200])
def test_a_tool_path_passes_every_pose_without_a_stop(count):
    shares = np.linspace(0, 1, count + 1)
    poses = [START @ pose((0.2 * s, 0.05 * math.sin(6 * s), 0), (0.5 * s, 0, 0.2 * s * s)) for s in shares]
    path = tool_path(ARM, BENT, poses)
    passed = ARM.fk_many(path.sample(np.linspace(0, 1, 5000)))
    assert max(np.abs(passed - each).max(axis=(1, 2)).min() for each in poses) < 3e-4
    assert not path.stops[1:-1].any()


def test_a_blend_leaves_and_joins_at_its_radius():
    path = blend(square()[:2], 0.05)
    x, y, _ = (ARM.fk_many(path.sample(np.linspace(0, 1, 2000)))[:, :3, 3] - START[:3, 3]).T
    assert not path.stops[1:-1].any()
    assert np.abs(y[x < 0.148]).max() < 1e-5
    assert np.abs(x[y > 0.052] - 0.2).max() < 1e-5
    assert np.hypot(x - 0.2, y).min() == pytest.approx(0.05 * math.sqrt(2) / 4, rel=0.1)  # that of a parabola


def test_each_corner_has_its_own_radius_and_zero_is_a_stop():
    legs = square()
    path = blend(legs, [0.0, 0.05])
    assert path.pieces[path.stops[:-1], 0] == pytest.approx(np.array([BENT, legs[0].end]))
    onward = [joint_path(ROBOT, [BENT * a, BENT * b]) for a, b in ((0, 0.5), (0.5, 1))]
    assert [blend(onward, radius).stops.sum() for radius in (0.0, 0.1)] == [3, 2]


@given(seeds, st.sampled_from([1e-9, 1e-3, 0.05, 10.0, math.inf]))
def test_blending_keeps_the_ends_joins_up_and_never_lengthens(seed, radius):
    points = np.random.default_rng(seed).uniform(-1, 1, (6, 6))
    points[3] = points[2]
    legs = [joint_path(ROBOT, points[index : index + 2]) for index in range(5)]
    path = blend(legs, radius)
    assert np.array([path.start, path.end]) == pytest.approx(points[[0, -1]], abs=1e-12)
    assert path.pieces[:-1].sum(axis=1) == pytest.approx(path.pieces[1:, 0], abs=1e-12)
    assert path.length <= sum(leg.length for leg in legs) + 1e-9
    assert path.stops.sum() == (2 if radius > 1e-9 else 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: joint_path(ROBOT, []), "needs waypoints"),
        (lambda: spline(ROBOT, [BENT, BENT * math.nan]), "not a finite number"),
        (lambda: line(ARM, BENT[:5], START), "5 values for 6 joints"),
        (lambda: line(ARM, BENT, START * math.nan), "finite numbers"),
        (lambda: line(ARM, BENT, np.zeros((4, 4))), "not a rotation"),
        (lambda: line(ARM, BENT, START, match="point"), "pose, position, axis"),
        (lambda: line(ARM, BENT, START, match="axis", axis=(0, 0, 0)), "not all zero"),
        (lambda: arc(ARM, BENT, pose((0.1, 0, 0)) @ START, pose((0.2, 0, 0)) @ START), "lie on one line"),
        (lambda: blend([], 0.1), "no paths"),
        (lambda: blend(square(), [0.1]), "each of the 2 corners"),
        (lambda: blend(square(), -0.1), "zero or more"),
        (lambda: blend(square()[::2], 0.1), "path 2 does not start where path 1 ends"),
    ],
)
def test_bad_input_is_refused_in_words(call, message):
    with pytest.raises(InputError, match=message):
        call()
