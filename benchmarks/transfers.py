"""Checking a lab cell and planning its transfers, and a whole run with every transfer's motion.

Each start-up figure is a new process that loads the cell and calls `transfer_times`: first with an empty cache, then
with the one that it filled. Kernels are compiled already. The run is `labcell run` of 24 plates through
examples/five-instruments.yaml in `island`, from an empty cache, with its motions and its report written.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import permutations
from pathlib import Path
from statistics import mean

from benchmarks import Figure
from labcell_description import load_cell
from labcell_motion import transfer_times
from testing.places import ROOT
from testing.processes import LABCELL

START = (
    "import sys; from labcell_description import load_cell; from labcell_motion import transfer_times;"
    "transfer_times(load_cell(sys.argv[1]))"
)


def _seconds(command, cache):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"LABCELL_CACHE": str(cache)})
    return time.perf_counter() - start


def run():
    with tempfile.TemporaryDirectory() as folder:
        for name in ("island", "linear", "ladder"):
            cell = load_cell(name)
            times = transfer_times(cell)
            carries = [times.carry(*pair) for pair in permutations(cell.stations, 2)]
            spread = f"{min(carries):.1f} to {max(carries):.1f} s over {len(carries)} pairs of stations"
            yield Figure(f"{name}: a pick and a place, mean", mean(carries), "s", note=spread)
            for cache in ("empty", "warm"):
                seconds = _seconds([sys.executable, "-c", START, name], folder)
                yield Figure(f"{name}: check and plan all transfers, {cache} cache", seconds, "s")
        command = [*LABCELL, "run", ROOT / "examples" / "five-instruments.yaml", "--cell", "island", "--copies", "24"]
        seconds = _seconds([*command, "--out", Path(folder, "run")], Path(folder, "other"))
        motions = len(list(Path(folder, "run", "motions").glob("*.csv")))
        yield Figure("24 plates: labcell run, empty cache", seconds, "s", at_most=60, note=f"{motions} motions")
