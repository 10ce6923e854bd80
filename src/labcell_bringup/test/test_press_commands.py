import json

import numpy as np
import pytest

from testing.places import shared_data
from testing.processes import labcell
from testing.replay import replay


def test_the_press_cell_runs_its_batch_and_reports_on_it(tmp_path):
    done = labcell("program", "run", "--cell", "press", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    run = json.loads((tmp_path / "run.json").read_text())
    figures = {each["label"]: each["value"] for each in run["figures"]}
    assert [place for name, place in run["parts"].items() if name.startswith("part")] == ["belt", "belt"]
    assert [each["tool"] for each in run["tools"] if each["tool"]] == ["needles", "suction"] * 2 + ["needles"]
    assert figures["Parts through inspection"] == 2
    assert figures["Portions rejected"] > 0
    assert figures["Hot transfer"] < figures["Hot stack out"] < 50 < figures["Cycle time for a part"]
    assert 0 < figures["Tracking error, computed torque"] < 1
    assert 0 < figures["Tracking error, workspace"] < 1
    torques = next(chart for chart in run["charts"] if chart["title"].startswith("Torques"))
    assert 100 * figures["Peak torque, joint_1"] / 10000 == pytest.approx(max(torques["series"]["joint_1"]), abs=1e-3)
    assert np.max(list(torques["series"].values())) < 90
    found = replay(tmp_path, carrier=(0.4, 0.3, 0.024), max_acceleration=5.0)
    assert not found.faults
    assert found.acceleration == pytest.approx(figures["Peak acceleration of the part"], rel=0.03)
    assert "Hot stack out" in (tmp_path / "report.html").read_text()


def test_an_unsupported_line_is_a_finding_for_check_and_a_refusal_for_run(tmp_path):
    path = shared_data("ls/TEST_RECORD.LS")
    checked = labcell("program", "check", path, "--json")
    found = json.loads(checked.stdout)
    assert (checked.returncode, found["positions"]) == (0, 2)
    assert [(each["line"], each["text"]) for each in found["unsupported"]] == [(23, "RUN DATARECORDER")]
    refused = labcell("program", "run", path, "--cell", "press", "--out", tmp_path / "run")
    assert refused.returncode == 2
    assert "TEST_RECORD.LS:23: RUN DATARECORDER" in refused.stderr
    assert not (tmp_path / "run").exists()


def test_a_python_program_is_exported_to_ls_and_that_to_csv(tmp_path):
    lines = "def main(cell):", "arm = cell.arm()", "arm.line(arm.here().offset(z=0.1), speed=0.2)"
    (tmp_path / "up.py").write_text("\n    ".join(lines))
    for source, out in (("up.py", "up.ls"), ("up.ls", "up.csv")):
        done = labcell("program", "export", tmp_path / source, "--cell", "press", "--out", tmp_path / out)
        assert done.returncode == 0, done.stderr
    table = np.genfromtxt(tmp_path / "up.csv", delimiter=",", names=True)
    assert table["z"][-1] - table["z"][0] == pytest.approx(0.1, abs=1e-5)
