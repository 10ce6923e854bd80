from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from labcell_description import load_cell
from labcell_description.frames import gap, pose
from labcell_description.points import load_points, save_point
from labcell_inputs import InputError

BY_HAND = """\
# Taught on the bench by the window.
version: 1
points:
  # the rack's left edge
  Left Edge:
    pose: {xyz: [200 mm, 0, 10 cm]}  # measured with a rule
    note: keep
  7:
    joints: {waist: 1 rad, shoulder: 0, elbow: 0, wrist_angle: 0, wrist_rotate: 0}
# end
"""


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    path = tmp_path_factory.mktemp("cell") / "cell.yaml"
    path.write_text("arms: {arm: {robot: rx150, mount: {xyz: [1 m, 0, 0]}}}")
    return load_cell(path).arm()


def test_a_saved_point_reads_back_with_its_tool_pose_in_the_world(arm, tmp_path):
    save_point(tmp_path / "new" / "points.yaml", "side", arm, [np.pi / 2, 0, 0, 0, 0])
    point = load_points(tmp_path / "new" / "points.yaml")["side"]
    assert point.q(arm.robot) == pytest.approx([np.pi / 2, 0, 0, 0, 0])
    assert gap(point.tool_in_world, pose((1, 0.358575, 0.25457), (0, 0, np.pi / 2))) == pytest.approx((0, 0), abs=1e-6)


def test_saving_keeps_other_points_notes_and_comments(arm, tmp_path):
    path = tmp_path / "points.yaml"
    path.write_text(BY_HAND)
    for name in ("left_edge", "7", "no", "007", "a: b"):
        save_point(path, name, arm, [0.1, 0.2, 0.3, 0.4, 0.5])
    points = load_points(path)
    assert list(points) == ["Left Edge", "7", "no", "007", "a: b"]
    assert points["Left Edge"].note == "keep"
    assert points["7"].q(arm.robot) == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5], abs=1e-6)
    for comment in ("# Taught on the bench", "# the rack's left edge", "# measured with a rule", "# end"):
        assert comment in path.read_text()


def test_a_point_on_a_joint_limit_loads_again(arm, tmp_path):
    for q in (arm.robot.lower - 1e-3, arm.robot.upper + 1e-3):
        assert save_point(tmp_path / "points.yaml", "edge", arm, q).q(arm.robot) == pytest.approx(q, abs=2e-3)


def test_writers_at_the_same_time_lose_nothing(arm, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: save_point(tmp_path / "points.yaml", f"p{n}", arm, np.zeros(5)), range(8)))
    assert len(load_points(tmp_path / "points.yaml")) == 8


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2\npoints: {}", ":1: .*Upgrade"),
        ("points:\n  a: {arm: arm}", ":2: .*neither joints nor a pose"),
        ("points:\n  a: {pose: {xyz: [1, 0, 0]}}", ":2: .*no unit"),
        ("points:\n  a: {pose: {xyz: [0, 0, 0]}}\n  A: {pose: {xyz: [0, 0, 0]}}", ":3: .*same name"),
        ("points:\n  new: {arm: other, pose: {xyz: [0, 0, 0]}}", 'belongs to arm "other"'),
    ],
)
def test_a_faulty_file_is_named_and_left_alone(arm, tmp_path, text, words):
    path = tmp_path / "points.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        save_point(path, "new", arm, np.zeros(5))
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("waist", "waste", 'Did you mean "waist"'), ("1 rad", "4 rad", "past its limit"), (" elbow: 0,", "", "one value")],
)
def test_joints_are_checked_against_the_robot(arm, tmp_path, old, new, words):
    (tmp_path / "points.yaml").write_text(BY_HAND.replace(old, new))
    with pytest.raises(InputError, match=f":9: .*{words}"):
        load_points(tmp_path / "points.yaml")["7"].q(arm.robot)
