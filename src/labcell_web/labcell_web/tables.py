"""A run's readings.csv and history.csv, read back."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from labcell_inputs.files import csv_text


@dataclass(frozen=True)
class Series:
    """One kind of reading of one plate. Each well has a value for each of `times_s`, or None if it was not read."""

    plate: str
    label: str
    unit: str
    simulated: bool
    times_s: list[float] = field(default_factory=list)
    wells: dict[str, list[float | None]] = field(default_factory=dict)


def rows_of(text: str) -> Iterator[dict[str, str]]:
    """Without the apostrophes that keep a spreadsheet from running a name as a formula."""
    for row in csv.DictReader(io.StringIO(text, newline="")):
        yield {key: cell[1:] if cell[:1] == "'" and csv_text(cell[1:]) == cell else cell for key, cell in row.items()}


def series_of(readings_csv: str) -> list[Series]:
    found: dict[tuple[str, str, str, bool], dict[float, dict[str, float]]] = {}
    for row in rows_of(readings_csv):
        wavelength = row["wavelength_nm"] and f" at {float(row['wavelength_nm']):g} nm"
        key = row["plate"], row["label"] or row["measurement"] + wavelength, row["unit"], row["simulated"] == "1"
        if math.isfinite(value := float(row["value"] or "nan")):
            found.setdefault(key, {}).setdefault(float(row["time_s"]), {})[row["well"]] = value
    series = []
    for key, readings in found.items():
        times = sorted(readings)
        names = dict.fromkeys(well for values in readings.values() for well in values)
        series.append(Series(*key, times, {well: [readings[time].get(well) for time in times] for well in names}))
    return series
