"""Plans, checked again in pinocchio and coal."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from labcell_description import Link, Shape, load_cell
from labcell_description.frames import pose
from labcell_inputs import InputError
from labcell_motion import Blocked, Limits, Scene, Unreachable, line, plan_path, time_path
from testing.contacts import contacts_of

ISLAND = load_cell("island")
PLATE = ISLAND.carrier.shape()
SCENE = Scene(ISLAND, held=PLATE)
HOME = SCENE.robot.named("home")
DEGREE = math.radians(1)


def detours(scene, count):
    """Pairs of free postures with something in the way between them."""
    postures = np.random.default_rng(0).uniform(scene.robot.lower, scene.robot.upper, (300, len(scene.robot.joints)))
    free = [q for q in postures if not scene.collision(q)]
    pairs = [pair for pair in pairwise(free) if scene.collision_between(*pair)][:count]
    assert len(pairs) == count
    return pairs


def free_postures(scene, target):
    return [q for q in scene.kinematics.ik_all(target, scene.robot.named("home")) if not scene.collision(q)]


def assert_sound(scene, judge, path, start, goals, max_tilt=None):
    assert path.start == pytest.approx(start, abs=1e-9)
    assert np.abs(path.end - np.atleast_2d(goals)).max(axis=1).min() < 1e-9
    assert not path.stops[1:-1].any()
    motion = time_path(path, Limits.of(scene.robot, tool_acceleration=2.0))
    scene.check(motion, max_tilt=max_tilt)
    postures = motion.sample(np.linspace(0, motion.duration, 300))[0]
    assert not any(judge.collides(q, scene.clearance) for q in postures)
    if max_tilt:
        assert min(judge.pose("arm/tcp", q)[2, 2] for q in postures) >= math.cos(max_tilt)


@pytest.mark.parametrize("name", ["island", "ladder"])
def test_detours_keep_the_clearance_and_need_no_stop(name):
    scene = Scene(load_cell(name), held=PLATE)
    judge = contacts_of(scene)
    for start, goal in detours(scene, 12):
        assert_sound(scene, judge, plan_path(scene, start, goal), start, goal)


@pytest.mark.parametrize("name", ["island", "linear", "ladder"])
def test_the_plate_stays_level_from_each_station_to_the_next(name):
    scene = Scene(load_cell(name), held=PLATE)
    judge, nests = contacts_of(scene), [station.nests[-1] for station in scene.cell.stations.values()]
    for start, goal in pairwise(free_postures(scene, nest.pose @ pose(nest.approach[-1]))[0] for nest in nests):
        assert_sound(scene, judge, plan_path(scene, start, goal, max_tilt=DEGREE), start, goal, DEGREE)


@pytest.mark.parametrize(
    "mount",
    [
        pose((0, 0, 2.239), (math.pi, 0, 0)),
        pose((1.509, 0, 1.5), (0, -math.pi / 2, 0)),
        pose((0, 0, 0.5), (0.5, 0.3, 0)),
    ],
    ids=["ceiling", "wall", "slope"],
)
@pytest.mark.parametrize("max_tilt", [0.1 * DEGREE, DEGREE, 20 * DEGREE])
def test_the_plate_stays_level_in_any_mounting(mount, max_tilt):
    scene = Scene(replace(ISLAND, arms={"arm": replace(ISLAND.arm(), base_in_world=mount)}), held=PLATE)
    judge, random, places = contacts_of(scene), np.random.default_rng(2), []
    while len(places) < 4:
        target = pose(random.uniform((-1, -1, 0.9), (1, 1, 1.6)), (0, 0, random.uniform(-3, 3)))
        places += [postures] if (postures := free_postures(scene, target)) else []
    for (start, *_), goals in pairwise(places):
        assert_sound(scene, judge, plan_path(scene, start, goals, max_tilt=max_tilt), start, goals, max_tilt)


def test_ends_that_lean_nearly_to_the_limit_are_joined():
    lean = 0.9 * DEGREE
    start, goal = HOME + np.array([[0, 0, 0, 0, lean, 0], [2, -0.1, 0.1, 0, 0, -lean]])
    assert_sound(SCENE, contacts_of(SCENE), plan_path(SCENE, start, goal, max_tilt=DEGREE), start, goal, DEGREE)


def test_a_free_direct_way_is_taken():
    assert plan_path(SCENE, HOME, HOME + 0.1).length == pytest.approx(0.1 * math.sqrt(6))
    assert plan_path(SCENE, HOME, HOME).length == 0


def test_a_small_obstacle_costs_a_small_detour():
    turn = np.eye(6)[0]
    scene = SCENE.changed(obstacles={"ball": [Shape("sphere", (0.03,), SCENE.kinematics.fk(HOME))]})
    lengths = [plan_path(scene, HOME - turn, HOME + turn, seed=seed).length for seed in range(5)]
    assert 2 < min(lengths) <= max(lengths) < 2.2


def test_a_detour_falls_to_the_quicker_joints():
    def with_slow(index):
        joints = tuple(
            replace(joint, max_speed=0.1 if n == index else 3.0) for n, joint in enumerate(SCENE.robot.joints)
        )
        cell = replace(ISLAND, arms={"arm": replace(ISLAND.arm(), robot=replace(SCENE.robot, joints=joints))})
        scene = Scene(cell, obstacles={"ball": [Shape("sphere", (0.1,), SCENE.kinematics.fk(HOME))]})
        return np.ptp(plan_path(scene, HOME - np.eye(6)[0], HOME + np.eye(6)[0]).sample(np.linspace(0, 1, 50)), axis=0)

    assert with_slow(1)[1] < with_slow(2)[1] / 3


def test_a_joint_without_limits_is_planned_for():
    first = replace(SCENE.robot.joints[0], kind="continuous", lower=-math.inf, upper=math.inf)
    robot = replace(SCENE.robot, joints=(first, *SCENE.robot.joints[1:]))
    scene = Scene(replace(ISLAND, arms={"arm": replace(ISLAND.arm(), robot=robot)}), held=PLATE)
    scene = scene.changed(obstacles={"ball": [Shape("sphere", (0.05,), SCENE.kinematics.fk(HOME))]})
    start, goal = HOME + 5 * np.eye(6)[0], HOME + 14 * np.eye(6)[0]
    assert scene.collision_between(start, goal)
    assert_sound(scene, contacts_of(scene), plan_path(scene, start, goal), start, goal)


def test_a_seed_gives_one_path_on_any_thread():
    start, goal = detours(SCENE, 1)[0]
    with ThreadPoolExecutor(4) as threads:
        paths = list(threads.map(lambda seed: plan_path(SCENE, start, goal, seed=seed).pieces.tobytes(), [7] * 7 + [8]))
    assert len(set(paths[:7])) == 1
    assert paths[7] != paths[0]


def test_a_plate_is_planned_out_of_a_shelf_of_the_hotel():
    nest = ISLAND.nests["hotel/5"]
    at_nest = SCENE.kinematics.ik(nest.pose, HOME)
    start = line(SCENE.kinematics, at_nest, nest.pose @ pose(nest.approach[0])).end
    with pytest.raises(Blocked, match=r"at the start, .* hotel\. Back the arm away first"):
        plan_path(SCENE, at_nest, HOME)
    scene = SCENE.changed(clearance=0.001)
    assert_sound(scene, contacts_of(scene), plan_path(scene, start, HOME, max_tilt=DEGREE), start, HOME, DEGREE)


def test_a_goal_that_is_walled_off_is_refused_with_what_is_in_the_way():
    cell = load_cell("linear")
    wall = Link("partition", collisions=(Shape("box", (0.01, 4, 6), pose((0.9, 0, 0))),))
    scene = Scene(replace(cell, bodies={"partition": wall}))
    home = scene.robot.named("home")
    with pytest.raises(Blocked, match=r"no path was found for arm\. The direct way takes arm/\w+ into partition"):
        plan_path(scene, home, [1.75, *home[1:]])


def test_goals_that_cannot_be_used_are_passed_over():
    assert plan_path(SCENE, HOME, [[0, 2.5, 0, 0, 0, 0], HOME + 0.1]).end == pytest.approx(HOME + 0.1)


@pytest.mark.parametrize(
    ("goal", "options", "error", "message"),
    [
        ([0, 2.5, 0, 0, 0, 0], {}, Blocked, "at the goal, arm/.* is within the clearance of"),
        ([4, 0, 0, 0, 0, 0], {}, Unreachable, r"joint_1 at 229\.2°, outside its limits"),
        (HOME + 0.1, {"max_tilt": DEGREE}, Unreachable, r"at the goal, the tool is [\d.]+° from level"),
        (HOME, {"max_tilt": math.nan}, InputError, "above zero"),
        (HOME * math.nan, {}, InputError, "not a finite number"),
        (np.empty((0, 6)), {}, InputError, "0 values for 6 joints"),
    ],
)
def test_a_bad_goal_is_refused_in_words(goal, options, error, message):
    with pytest.raises(error, match=message):
        plan_path(SCENE, HOME, goal, **options)


AFTER_WARMING = """
import numpy as np
from numba.core import event
from labcell_description import load_cell
from labcell_description.frames import pose
from labcell_motion import *
from labcell_motion.warm import warm

warm()
with event.install_recorder("numba:compile") as compiled:
    cell = load_cell("island")
    scene = Scene(cell, held=cell.carrier.shape(), clearance=0)
    home, arm = scene.robot.named("home"), scene.kinematics
    plan = plan_path(scene, home, [3, 0.3, 1.3, 3, 0.0292, -3], max_tilt=1).reversed()
    path = blend([plan, line(arm, home, pose((0, 0.1, 0)) @ arm.fk(home))], 0.01)
    for law in ("optimal", "trapezoidal", "quintic"):
        motion = time_path(path, Limits.of(scene.robot, tool_speed=1), law=law)
        Scene(cell, ignore=["arm"]).check(motion, max_tilt=2)
    curve = spline(scene.robot, np.asfortranarray([home, home + 0.1]))
    check_together(cell, {"arm": time_path(curve, Limits.of(scene.robot))})
    scene.nearest(home, 1), scene.collision_between(home, list(home)), scene.only({}).collision(home)
print([each.data["dispatcher"] for _, each in compiled.buffer])
"""


def test_after_warming_nothing_is_left_to_compile():
    assert subprocess.run([sys.executable, "-c", AFTER_WARMING], capture_output=True, text=True).stdout == "[]\n"
