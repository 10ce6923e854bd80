"""The replay judges other tests' runs, so each of its checks is shown here to fail when it should."""

import numpy as np
import pytest

from labcell_description import load_cell, to_urdf
from testing.replay import replay

LEVEL = np.radians([0, -10, 130, 0, -30, 0])


@pytest.fixture
def faults(tmp_path):
    def of(start, end, seconds=4.0, carrying=0, finger=0.04274, fixture="", arms=""):
        file = tmp_path / "cell.yaml"
        file.write_text(
            f"arms:\n  arm: {{robot: tx2_90xl, mount: {{xyz: [0, 0, 1 mm]}}}}\n{arms}\n"
            f"room: [4 m, 4 m, 3 m]\nfixtures:\n  post: {{shapes: [{fixture}]}}\n"
        )
        cell = load_cell(file)
        times = np.arange(0, seconds, 0.01)
        q = start + (1 - np.cos(np.pi * times / seconds))[:, None] / 2 * (np.array(end) - start)
        columns = {"time_s": times, "carrying": np.full(len(times), carrying)}
        for joint in cell.model.movable:
            columns[joint.name] = np.full(len(times), finger if "finger" in joint.name else 0.0)
        columns |= {f"arm/joint_{number}": values for number, values in enumerate(q.T, start=1)}
        (tmp_path / "cell.urdf").write_text(to_urdf(cell.model))
        (tmp_path / "motions").mkdir(exist_ok=True)
        table = np.array(list(columns.values())).T
        np.savetxt(tmp_path / "motions/1.csv", table, delimiter=",", header=",".join(columns), comments="")
        return "\n".join(replay(tmp_path).faults)

    return of


def turned(joint, degrees):
    return LEVEL + np.radians(degrees) * np.eye(6)[joint - 1]


def bead(x, y):
    """A small ball beside the tool, when the arm is at LEVEL."""
    arm = load_cell("island").arm()
    tool = arm.robot.model.link_poses(dict(zip(arm.robot.joint_names, LEVEL, strict=True)))["tcp"][:3, 3]
    return f"{{sphere: 2 mm, xyz: [{tool[0] + x} m, {tool[1] + y} m, {tool[2] + 0.001} m]}}"


def test_a_gentle_level_carry_passes(faults):
    assert faults(LEVEL, turned(1, 60), carrying=1) == ""


def test_an_arm_through_a_fixture_fails(faults):
    post = "{box: [20 mm, 20 mm, 2 m], xyz: [400 mm, 400 mm, 1 m]}"
    assert "arm/link_4 hits post" in faults(LEVEL, turned(1, 90), fixture=post)


def test_a_fixture_in_the_way_of_the_first_link_fails(faults):
    assert "arm/link_1" in faults(LEVEL, LEVEL, fixture="{sphere: 20 mm, xyz: [180 mm, 0, 478 mm]}")


def test_an_arm_that_folds_into_itself_fails(faults):
    assert "arm/base_link hits arm/" in faults(LEVEL, np.radians([0, 75, 145, 0, 50, 0]))


def test_two_arms_that_meet_fail(faults):
    other = "  other: {robot: tx2_90xl, mount: {xyz: [0, 550 mm, 301 mm]}}"
    assert "other/" in faults(LEVEL, turned(1, 120), arms=other)


def test_a_plate_that_touches_what_the_gripper_misses_fails(faults):
    assert faults(LEVEL, LEVEL, fixture=bead(0.055, 0)) == ""
    assert "the plate hits post" in faults(LEVEL, LEVEL, carrying=1, fixture=bead(0.055, 0))


def test_a_plate_held_sideways_is_judged_sideways(faults):
    assert faults(LEVEL, LEVEL, carrying=1, finger=0.06388, fixture=bead(0.055, 0)) == ""
    assert "the plate hits post" in faults(LEVEL, LEVEL, carrying=1, finger=0.06388, fixture=bead(0.038, 0.055))


def test_a_joint_past_its_limit_fails(faults):
    assert "past its position limit" in faults(LEVEL, turned(1, 181))


def test_a_joint_past_its_speed_fails(faults):
    assert "joint_1 reaches" in faults(LEVEL, turned(1, 130), seconds=1.0)


def test_a_tilted_plate_fails(faults):
    assert "tilts by 1.10°" in faults(LEVEL, turned(5, 1.1), carrying=1)


def test_a_hurried_plate_fails(faults):
    assert "accelerates" in faults(LEVEL, turned(1, 60), seconds=1.3, carrying=1)
    assert faults(LEVEL, turned(1, 60), seconds=1.3) == ""


def test_a_run_without_motions_fails(tmp_path):
    (tmp_path / "cell.urdf").write_text(to_urdf(load_cell("island").model))
    assert "no motion" in replay(tmp_path).faults[0]
