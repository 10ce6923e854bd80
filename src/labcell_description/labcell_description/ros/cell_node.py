"""The parameters that every node of a cell takes."""

from dataclasses import dataclass
from pathlib import Path

from labcell_description import Cell, load_cell
from labcell_inputs import InputError
from labcell_runtime.ros.host import Host


@dataclass(frozen=True)
class CellSettings:
    cell: Cell  # with the `driver` and `port` parameters applied
    state: Path  # the folder that outlives a restart
    speed: float  # simulated seconds a second
    skip_waits: bool  # whether the simulation may jump over a wait in which nothing moves


def cell_settings(host: Host) -> CellSettings:
    cell = load_cell(host.parameter("cell", "island"))
    cell = cell.with_driver(host.parameter("driver", ""), host.parameter("port", ""))
    state = Path(host.parameter("state", f"runs/state-{cell.path.stem}"))
    try:
        state.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{state}: cannot be the state folder: {error.strerror}. Choose another.") from None
    return CellSettings(cell, state, host.parameter("speed", 1.0), host.parameter("skip_waits", False))
