"""What the names of points mean."""

from pathlib import Path

import numpy as np

from labcell_description.frames import Array, Pose
from labcell_description.points import Point as Taught
from labcell_description.points import load_points
from labcell_inputs import InputError, find_name, fold, suggest
from labcell_program.outfit import ArmView
from labcell_program.targets import Point


class PointBook:
    """The cell's taught points, and over them those in a `points.yaml` beside the program."""

    def __init__(self, cell_points: Path | None, program: Path) -> None:
        files = dict.fromkeys(each.resolve() for each in (cell_points, program.parent / "points.yaml") if each)
        found = {fold(name): point for file in files if file.exists() for name, point in load_points(file).items()}
        self.taught: dict[str, Taught] = {point.name: point for point in found.values()}

    def resolve(self, view: ArmView, point: Point) -> tuple[Array | None, Pose]:
        """The point's own joints if it has any, which are before its offsets; and the tool's pose, which is after."""
        robot = view.robot
        if point.matrix:
            return None, point.shifted(np.reshape(point.matrix, (4, 4)))
        if point.joints:
            q = robot.joint_vector(point.joints)
        elif name := find_name(point.name, self.taught):
            taught = self.taught[name]
            if fold(taught.arm) not in ("", fold(view.name)):
                raise InputError(f'point "{name}" was taught on {taught.arm}, not on {view.name}. Teach one for it.')
            joints = taught.q(robot)
            if joints is None:
                assert taught.tool_in_world is not None
                return None, point.shifted(taught.tool_in_world)
            q = joints
        elif find_name(point.name, robot.poses):
            q = robot.named(point.name)
        else:
            raise InputError(self.unknown(point.name, [*robot.poses]))
        return q, point.shifted(view.kinematics.fk(q))

    def unknown(self, name: str, poses: list[str]) -> str:
        return f'no point "{name}". {suggest(name, [*self.taught, *poses])} To teach one, run: labcell jog'
