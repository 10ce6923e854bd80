import csv
import io

import numpy as np
import pytest
from typer.testing import CliRunner

from labcell_bringup.cli import build_app
from labcell_description import load_robot, to_urdf
from labcell_description.frames import pose, quaternion_of
from labcell_inputs import InputError
from testing.places import shared_data
from testing.processes import labcell
from testing.reference_arm import ReferenceArm, random_joints, within_limits

HEADER = "x,y,z,qx,qy,qz,qw\n"


@pytest.fixture
def ik(tmp_path):
    """Runs the command in this process, and gives its rows."""

    def run(text, *arguments):
        (tmp_path / "poses.csv").write_text(text)
        done = CliRunner().invoke(
            build_app(), ["ik", str(tmp_path / "poses.csv"), *map(str, arguments)], catch_exceptions=False
        )
        assert done.exit_code == 0, done.output
        return list(csv.reader(io.StringIO(done.stdout)))

    return run


def reference_of(robot):
    return ReferenceArm(to_urdf(robot.model), robot.tip, robot.joint_names)


@pytest.mark.parametrize(
    ("name", "tip"),
    [
        ("tx2_90xl", "tool0"),
        ("ir52c", "tcp"),
        ("rail_scara", "tcp"),
        ("rx150.urdf", "rx150/ee_gripper_link"),
        ("ur5e.urdf", "tool0"),
        ("epson_gx8_c653s.urdf", "j4_link"),
        ("r2000ic210f_fanuc_official.urdf", "fanuc_flange"),
    ],
)
def test_every_reachable_row_is_solved_to_a_micron(name, tip, ik):
    name = shared_data(f"urdf/{name}") if name.endswith(".urdf") else name
    robot = load_robot(name, tip)
    reference = reference_of(robot)
    targets = [reference.fk(q) for q in random_joints(robot, 50)]
    lines = (",".join(f"{value:.9f}" for value in (*each[:3, 3], *quaternion_of(each))) for each in targets)
    header, *rows = ik(HEADER + "\n".join(lines), "--robot", name, "--tip", tip)
    rows = np.array(rows, dtype=float)
    assert header == ["solved", *robot.joint_names]
    assert rows[:, 0].tolist() == [1] * 50
    assert within_limits(robot, rows[:, 1:])
    assert max(map(reference.miss, rows[:, 1:], targets)) < 1e-6


def test_units_column_order_and_decimal_commas_do_not_change_the_answer(ik):
    plain = ik(HEADER + "0.8005,0.2,0.6,0,0,0,1\n", "--robot", "tx2_90xl")
    assert plain[1][0] == "1"
    assert ik("Name;QW;QX;QY;QZ;X (mm);Y (mm);Z (cm)\nA;2;0;0;0;800,5;200;60\n", "--robot", "tx2_90xl") == plain


def test_options_choose_the_match_the_posture_and_the_solver(ik):
    reference = reference_of(load_robot("rx150"))
    _, row = ik("x,y,z\n0.2,0.1,0.1\n", "--robot", "rx150", "--match", "position", "--solver", "sqp", "--seed", 3)
    np.testing.assert_allclose(reference.fk(np.array(row[1:], float))[:3, 3], (0.2, 0.1, 0.1), atol=1e-6)
    level = HEADER + "0.2,0.1,0.1,0,0,0,1\n"
    assert ik(level, "--robot", "rx150")[1][0] == "0"
    _, row = ik(level, "--robot", "rx150", "--match", "axis", "--axis", "z")
    np.testing.assert_allclose(reference.fk(np.array(row[1:], float))[:, 2:], pose((0.2, 0.1, 0.1))[:, 2:], atol=1e-6)
    up, down = (
        float(ik(HEADER + "0.8,0.2,0.6,0,0,0,1\n", "--robot", "tx2_90xl", "--posture", f"front {side}")[1][3])
        for side in ("up", "down")
    )
    assert up == pytest.approx(-down)
    assert up > 0


def test_an_unsolved_row_keeps_its_place_and_says_why(tmp_path):
    (tmp_path / "poses.csv").write_text(HEADER + "3,0,1,0,0,0,1\n0.8,0.2,0.6,0,0,0,2\n")
    done = labcell("ik", tmp_path / "poses.csv", "--robot", "tx2_90xl")
    assert done.returncode == 0
    assert done.stdout.splitlines()[1] == "0,,,,,,"
    assert done.stdout.splitlines()[2].startswith("1,")
    assert "poses.csv:2: the target at (3000.0, 0.0, 1000.0) mm is out of reach by" in done.stderr
    assert "poses.csv:3: warning: the quaternion's length is 2" in done.stderr


def test_rows_that_are_no_poses_refuse_the_file_each_at_its_line(tmp_path):
    rows = ["0.8,0,0.6,0,0,0,1", "nan,0,0,0,0,0,1", "0.8,0,0.6,0,0,0,0", "0.8,0,0.6", "1e99,0,0,0,0,0,1"]
    (tmp_path / "poses.csv").write_text(HEADER + "\n".join(rows))
    done = labcell("ik", tmp_path / "poses.csv", "--robot", "tx2_90xl")
    assert (done.returncode, done.stdout) == (2, "")
    for cause in (':3: x: "nan"', ":4: the quaternion is zero", ":5: qx:", ":6: the position is far too large"):
        assert f"poses.csv{cause}" in done.stderr


def test_a_missing_column_or_a_wrong_posture_is_refused(ik):
    with pytest.raises(InputError, match="lacks qx, qy, qz, qw"):
        ik("x,y,z\n1,0,0\n", "--robot", "rx150")
    with pytest.raises(InputError, match='no posture "flip"'):
        ik(HEADER, "--robot", "rx150", "--posture", "flip")
