"""Where the plates of a simulated cell really are. It believes geometry, and nothing that it is told."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from labcell_description import Cell
from labcell_description.frames import Pose, gap, inverse, pose
from labcell_inputs import LabcellError, suggest

# How far a gripper or a plate may be off and still find the other, or its nest. Estimates.
_OFFSET = 0.003  # m
_TWIST = math.radians(3)
_QUARTER_TURNS = tuple(pose(rpy=(0, 0, quarters * math.pi / 2)) for quarters in range(4))


class WorldError(LabcellError):
    """The simulated world is not as the caller thinks."""


def turntable_nest(arm: str) -> str:
    return f"{arm}/turntable"


class World:
    """A holder is a nest, a turntable, or an arm's gripper, and holds one plate at most."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._turntables = [turntable_nest(arm.name) for arm in cell.arms.values() if arm.robot.turntable]
        self._held: dict[str, tuple[str, int]] = {}  # by holder: the plate, and its quarter turns in that frame
        self.dropped: list[str] = []
        self.on_change: Callable[[], None] = lambda: None

    def contents(self) -> dict[str, str]:
        """The plate in each holder that has one."""
        return {holder: plate for holder, (plate, _) in self._held.items()}

    def put(self, plate: str, nest: str) -> None:
        """A technician, or an instrument's tray, sets `plate` down."""
        nests = [*self._cell.nests, *self._turntables]
        if nest not in nests:
            raise WorldError(f'no nest "{nest}". {suggest(nest, nests)}')
        for holder, present in self.contents().items():
            if holder == nest or present == plate:
                raise WorldError(f"{plate} cannot be put in {nest}: {present} is in {holder}. Take that out first.")
        self._held[nest] = plate, int(nest in self._cell.nests and self._cell.nests[nest].turned)
        if plate in self.dropped:
            self.dropped.remove(plate)
        self.on_change()

    def take(self, plate: str, nest: str) -> None:
        """A technician, or an instrument's tray, takes `plate` away. A technician can take it from a gripper too."""
        present = self.contents().get(nest)
        if present != plate:
            raise WorldError(f"{plate} cannot be taken from {nest}, which holds {present or 'nothing'}. Look for it.")
        del self._held[nest]
        self.on_change()

    def width_between_fingers(self, arm: str, tool: Pose, turntable: Pose | None) -> float | None:
        """The width, in metres, of the plate that the fingers would close on."""
        found = self._plate_at(arm, tool, turntable)
        return None if found is None else self._cell.carrier.shape(turned=bool(found[1] % 2)).size[1]

    def grasp(self, arm: str, tool: Pose, turntable: Pose | None) -> None:
        """The fingers have closed, with the tool, and the arm's turntable nest, at these poses in the world."""
        if found := self._plate_at(arm, tool, turntable):
            self._held[arm] = self._held.pop(found[0])[0], found[1]
            self.on_change()

    def release(self, arm: str, tool: Pose, turntable: Pose | None) -> None:
        """The fingers have opened. The plate lands in a free nest that it lines up with, or else on the floor."""
        if arm not in self._held:
            return
        plate, quarters = self._held.pop(arm)
        for nest, frame in self._frames(arm, turntable).items():
            landed = _quarter_turns(frame, tool @ _QUARTER_TURNS[quarters])
            if landed is None or nest in self._held:
                continue
            if nest in self._turntables or landed % 2 == self._cell.nests[nest].turned:
                self._held[nest] = plate, landed
                break
        else:
            self.dropped.append(plate)
        self.on_change()

    def snapshot(self) -> dict[str, Any]:
        return {"held": self._held, "dropped": self.dropped}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._held = {holder: (plate, quarters) for holder, (plate, quarters) in snapshot["held"].items()}
        self.dropped = list(snapshot["dropped"])

    def _frames(self, arm: str, turntable: Pose | None) -> dict[str, Pose]:
        frames = {name: nest.pose for name, nest in self._cell.nests.items()}
        return frames if turntable is None else frames | {turntable_nest(arm): turntable}

    def _plate_at(self, arm: str, tool: Pose, turntable: Pose | None) -> tuple[str, int] | None:
        """The holder of the plate that is at the tool, and the plate's quarter turns in the tool's frame."""
        frames = self._frames(arm, turntable) | {arm: tool}
        for holder, (_, quarters) in self._held.items():
            if (
                holder in frames
                and (turns := _quarter_turns(tool, frames[holder] @ _QUARTER_TURNS[quarters])) is not None
            ):
                return holder, turns
        return None


def _quarter_turns(frame: Pose, plate: Pose) -> int | None:
    """How `plate` is turned in `frame`, if it is centred there and square to it."""
    if np.linalg.norm(frame[:3, 3] - plate[:3, 3]) > _OFFSET:
        return None
    relative = inverse(frame) @ plate
    return next((count for count, turned in enumerate(_QUARTER_TURNS) if gap(relative, turned)[1] <= _TWIST), None)
