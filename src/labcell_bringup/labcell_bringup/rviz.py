"""The rviz2 config of a cell."""

import copy
import json
from pathlib import Path

from ruamel.yaml import YAML

from labcell_description import Cell
from labcell_description.shipped import shipped_folder
from labcell_inputs.files import write_atomically


def write_rviz_config(cell: Cell, namespace: str, folder: Path) -> Path:
    """config/cell.rviz, with its robot display once for each arm and its topics in `namespace`."""
    config = YAML(typ="safe").load(shipped_folder() / "config" / "cell.rviz")
    prefix = f"{namespace}/".lstrip("/")
    *displays, markers, robot = config["Visualization Manager"]["Displays"]
    markers["Topic"]["Value"] = f"/{prefix}cell/markers"
    displays.append(markers)
    for name in cell.arms:
        display = copy.deepcopy(robot) | {"Name": name, "TF Prefix": prefix + name}
        display["Description Topic"]["Value"] = f"/{prefix}{name}/robot_description"
        displays.append(display)
    config["Visualization Manager"]["Displays"] = displays
    write_atomically(folder / "cell.rviz", json.dumps(config, indent=2))  # JSON is YAML
    return folder / "cell.rviz"
