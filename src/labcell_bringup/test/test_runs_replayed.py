"""Whole runs in the three lab cells, judged by pinocchio and coal."""

import json

import pytest

from testing.places import ROOT
from testing.processes import labcell
from testing.replay import replay

PROTOCOL = ROOT / "examples" / "five-instruments.yaml"


@pytest.mark.parametrize("cell", ["island", "linear", "ladder"])
def test_a_run_through_five_instruments_hits_nothing_and_spills_nothing(cell, tmp_path):
    done = labcell("run", PROTOCOL, "--cell", cell, "--out", tmp_path / "run")
    assert done.returncode == 0, done.stderr
    run = json.loads((tmp_path / "run" / "run.json").read_text())
    assert run["status"] == "completed"
    assert [each["to"] for each in run["transfers"]] == [
        "Opentrons",
        "Centrifuge",
        "STR240",
        "EnVision",
        "STR44",
        "output",
    ]
    assert all((tmp_path / "run" / each["motion"]).is_file() for each in run["transfers"])
    found = replay(tmp_path / "run")
    assert found.faults == []
    assert found.motions >= 6
    assert found.carrying_samples > 600


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (
            "output: {use: window, pose: {xyz: [1050 mm, 230 mm",
            "output: {use: window, pose: {xyz: [-1400 mm, 0",
            "output:",
            "cannot reach output",
        ),
        (
            "fixtures:",
            "fixtures:\n  lid: {shapes: [{box: [30 cm, 30 cm, 5 mm], xyz: [0, -950 mm, 930 mm]}]}",
            "Centrifuge:",
            "blocked",
        ),
    ],
    ids=["unreachable", "blocked"],
)
def test_a_cell_that_cannot_be_served_is_refused_before_anything_moves(old, new, line, words, tmp_path):
    text = (ROOT / "config" / "cells" / "island.yaml").read_text().replace(old, new)
    (tmp_path / "cell.yaml").write_text(text)
    number = next(number for number, each in enumerate(text.splitlines(), start=1) if each.strip().startswith(line))
    done = labcell("run", PROTOCOL, "--cell", tmp_path / "cell.yaml", "--out", tmp_path / "run")
    assert done.returncode == 2
    assert f"cell.yaml:{number}: " in done.stderr
    assert words in done.stderr
    assert not list(tmp_path.glob("run/motions/*"))
