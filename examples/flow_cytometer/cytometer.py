"""The driver of the flow cytometer in cell.yaml. One for a real device would derive from `Instrument`."""

from labcell_protocol import Reading, Simulator, Task
from labcell_protocol.formats.wells import parse_wells

CELLS_AT_OD_1 = 8e14  # in a cubic metre


class SimulatedCytometer(Simulator):
    async def do_count(self, task: Task) -> list[Reading]:
        """`Simulator` adds the time that it takes, faults and crash recovery, and labels the readings as simulated."""
        (plate,) = task.plates.values()
        volume, culture = task.action.settings["volume"], self.culture(plate)
        counts = {}
        for well in parse_wells(task.action.settings["wells"], plate.layout.wells):
            density, *_ = culture.draw(well, volume)
            counts[well] = round(density * CELLS_AT_OD_1 * volume)
        self.keep(culture)
        return [Reading(plate.name, "events", "count", "cells", counts)]
