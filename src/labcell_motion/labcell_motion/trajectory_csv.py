"""A trajectory as a table, for other software."""

import csv
import io

import numpy as np

from labcell_description.frames import quaternion_of
from labcell_inputs import InputError
from labcell_inputs.files import csv_text
from labcell_motion.kinematics import Kinematics
from labcell_motion.trajectory import Trajectory

_MOST_ROWS = 2_000_000


def trajectory_csv(trajectory: Trajectory, rate: float = 100.0, kinematics: Kinematics | None = None) -> str:
    """A row each 1/`rate` seconds, up to and past the end, in SI units.

    The columns are `time_s`, each joint by name, then each with `_velocity` and `_acceleration`. With `kinematics`,
    the tool's `x, y, z, qx, qy, qz, qw` follow, as `labcell ik` reads them.
    """
    if not 0 < rate * max(trajectory.duration, 1) <= _MOST_ROWS:
        raise InputError(f"the rate is {rate:g} Hz. Give one above zero that makes at most {_MOST_ROWS} rows.")
    times = np.arange(np.ceil(trajectory.duration * rate - 1e-9) + 1) / rate
    columns = [times, *trajectory.sample(times)]
    names = [
        csv_text(name + suffix) for suffix in ("", "_velocity", "_acceleration") for name in trajectory.joint_names
    ]
    if kinematics:
        tools = kinematics.fk_many(columns[1])
        columns += [tools[:, :3, 3], np.array([quaternion_of(tool) for tool in tools])]
        names += ["x", "y", "z", "qx", "qy", "qz", "qw"]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(["time_s", *names])
    np.savetxt(text, np.column_stack(columns).round(9) + 0.0, "%.9f", ",")
    return text.getvalue()
