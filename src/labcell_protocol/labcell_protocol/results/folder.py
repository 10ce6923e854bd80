"""A run's folder."""

import contextlib
import json
import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from labcell_control.recording import MotionLog, Recording, write_motion
from labcell_description import Cell, to_urdf
from labcell_inputs import InputError
from labcell_inputs.files import file_name, write_atomically
from labcell_protocol.journal.journal import Journal
from labcell_protocol.journal.records import MoveRecord, RunRecord
from labcell_protocol.results.document import run_document
from labcell_protocol.results.tables import history_csv, readings_csv

_FILES = ("run.json", "cell.urdf", "readings.csv", "history.csv", "report.html")
_MOTIONS = "motions/**/[0-9][0-9][0-9][0-9]*.csv"
_LONGEST_MOTION = 600.0  # s. A trip that stood for longer, as behind an alarm, is filmed from this long before its end


def write_folder(folder: Path, cell: Cell, journal: Journal, runs: Sequence[RunRecord], now: float) -> dict[str, Any]:
    """Write all but the motions and the report. run.json comes last, so where it is, the rest is too. Returns it."""
    document = run_document(cell, journal, runs, now)
    write_atomically(folder / "cell.urdf", to_urdf(cell.model), durable=False)
    write_atomically(folder / "readings.csv", readings_csv(journal, runs))
    write_atomically(folder / "history.csv", history_csv(journal, runs))
    write_atomically(folder / "run.json", json.dumps(document, indent=1))
    return document


def recording_of(move: MoveRecord, log: MotionLog, since: float = 0.0) -> Recording | None:
    """What the arm did during `move`, as far as `log`, which began at `since`, has it. None for an idle trip."""
    assert move.end is not None
    start = max(move.start, move.end - _LONGEST_MOTION, since)
    if move.end <= start or log.newest < start:
        return None
    return log.between(start, move.end)


def motion_file(move: MoveRecord) -> str:
    """Relative to the run's folder. Empty travel is kept apart from the transfers."""
    return f"motions/{'' if move.plate else 'empty/'}{move.number:04d}.csv"


def write_recording(folder: Path, cell: Cell, move: MoveRecord, recording: Recording) -> None:
    name = motion_file(move).removeprefix("motions/").removesuffix(".csv")
    write_motion(folder, name, cell, {cell.arm().name: recording})


def claim_folder(chosen: Path | None, name: str) -> Path:
    """A folder to write a run into: `chosen`, or else a new one under runs/.

    An earlier run in `chosen` is removed. Other files stay, and if one of them is in the way, the folder is refused.
    """
    try:
        if chosen is None:
            return _new_folder(name)
        ours = _files_of_run(chosen)
        in_the_way = [*(chosen / each for each in _FILES), *chosen.glob(_MOTIONS)]
        if foreign := [each for each in in_the_way if each.exists() and each not in ours]:
            raise InputError(
                f"{foreign[0]} is not from a run of labcell, and would be overwritten. Choose another --out."
            )
        (chosen / "motions").mkdir(parents=True, exist_ok=True)
        for each in ours:
            each.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{chosen or 'runs'}: cannot hold the run: {error.strerror}. Choose another --out.") from None
    return chosen


def _new_folder(name: str) -> Path:
    stem = f"{file_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    Path("runs").mkdir(exist_ok=True)
    for number in count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _files_of_run(folder: Path) -> set[Path]:
    """Motions go by their own header, since a run that was killed leaves them without a run.json."""
    files = set()
    for path in folder.glob(_MOTIONS):
        with path.open("rb") as stream:
            if stream.readline().startswith(b"time_s,carrying,"):
                files.add(path)
    with contextlib.suppress(OSError, ValueError):
        document = json.loads((folder / "run.json").read_text())
        if isinstance(document, dict) and {"version", "makespan_s", "transfers"} <= document.keys():
            files |= {folder / each for each in _FILES}
    return files
