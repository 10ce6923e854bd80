"""Choosing one posture for each nest, so that the ways between all of them are short."""

from collections.abc import Sequence

import numpy as np

from labcell_description import Nest
from labcell_description.frames import Array
from labcell_inputs import InputError, Problem
from labcell_motion.errors import Blocked, MotionRefused, Unreachable
from labcell_motion.handling.docks import Dock, turntable_name, turntable_nest, ways_to_dock
from labcell_motion.handling.surroundings import Load, Surroundings

_FLIP = 3.0  # s charged for a change of posture, which a level plate may not be able to follow at all
_STARTS = 8


def choose_docks(around: Surroundings, nests: Sequence[Nest]) -> dict[str, Dock]:
    """A checked dock for each nest, and one on the turntable for each station that needs it.

    Raises InputError, with one problem for each station that the arm cannot serve.
    """
    home = around.robot.named("home")
    options: dict[str, list[Dock]] = {}
    refusals: dict[str, MotionRefused] = {}  # of the likeliest way into each nest
    for nest in nests:
        try:
            options[nest.name] = _not_colliding(ways_to_dock(around, nest, home))
        except MotionRefused as refusal:
            refusals[nest.name] = refusal
    docks: dict[str, Dock] = {}
    while options.keys() - docks.keys():
        for name, dock in _closest_together(around, options).items():
            if name not in docks:
                try:
                    docks[name] = dock.checked()
                    options[name] = [docks[name]]
                except MotionRefused as refusal:
                    refusals.setdefault(name, refusal)
                    options[name].remove(dock)
        options = {name: ways for name, ways in options.items() if ways}
    problems: dict[str, Problem] = {}
    for nest in nests:
        if nest.name not in docks:
            problems.setdefault(nest.station, _problem(around, nest, refusals[nest.name]))
        elif nest.turned and (name := turntable_name(nest.station)) not in docks:
            try:
                docks[name] = _on_turntable(around, name, docks[nest.name].safe)
            except MotionRefused as refusal:
                problems.setdefault(nest.station, Problem(nest.location, f"{name} cannot be used: {refusal}"))
    if problems:
        raise InputError(*problems.values())
    return docks


def _problem(around: Surroundings, nest: Nest, refusal: MotionRefused) -> Problem:
    if isinstance(refusal, Blocked):
        cause = str(refusal).rpartition(". ")[0]
        remedy = "Move the station or what is in the way, or change its approach."
        if f"{around.arm.name}/tcp" in refusal.parts and nest.station in refusal.parts:
            remedy = (
                f"Leave 1 mm around the {around.cell.carrier.name}, whose centre the nest is, or change the approach."
            )
        return Problem(nest.location, f"the way into {nest.name} is blocked: {cause}. {remedy}")
    return Problem(nest.location, f"{around.arm.name} cannot reach {nest.name}: {refusal}")


def _not_colliding(ways: list[Dock]) -> list[Dock]:
    """If all collide, the first stays, so that its check says why."""
    around, nest = ways[0].around, ways[0].nest
    scene = around.scene(Load(turned=nest.turned), clearance=0.0)
    return [dock for dock in ways if not scene.collision(dock.q)] or ways[:1]


def _closest_together(around: Surroundings, options: dict[str, list[Dock]]) -> dict[str, Dock]:
    """Each nest in turn takes the posture nearest to all the others', from several starts; every station counts alike."""
    robot, ways = around.robot, [dock for group in options.values() for dock in group]
    home = robot.named("home")
    rows = np.array([home, *(dock.q for dock in ways)])
    postures = np.array([around.kinematics.posture(q) for q in rows])
    weights = np.array([1 / len(around.cell.stations[group[0].nest.station].nests) for group in options.values()])
    bounds = np.cumsum([1, *map(len, options.values())])
    groups = [np.arange(bounds[index], bounds[index + 1]) for index in range(len(options))]

    def seconds(these: Array, those: Array) -> Array:
        travel = np.abs(rows[these, None] - rows[None, those])
        each = travel / robot.max_speed + np.sqrt(travel / robot.max_acceleration)
        return np.linalg.norm(each, axis=2) + _FLIP * (postures[these, None] != postures[None, those])

    def settled(anchor: int) -> tuple[float, list[int]]:
        chosen = [int(group[seconds(group, np.array([anchor])).argmin()]) for group in groups]
        for _ in range(2):
            for index, group in enumerate(groups):
                others = np.append(np.where(np.arange(len(groups)) == index, 0.0, weights), 0.5)
                chosen[index] = int(group[(seconds(group, np.array([*chosen, 0])) @ others).argmin()])
        everywhere, shares = np.array([*chosen, 0]), np.append(weights, 0.5)
        return float(shares @ seconds(everywhere, everywhere) @ shares), chosen

    _, chosen = min(map(settled, [0, *groups[0][:_STARTS].tolist()]))
    return {name: ways[row - 1] for name, row in zip(options, chosen, strict=True)}


def _on_turntable(around: Surroundings, name: str, near: Array) -> Dock:
    """With the joints that carry the turntable as they are at `near`."""
    carrying = around.carrying_turntable()
    refusal: MotionRefused = Unreachable("the gripper does not reach it. Move its nest in the robot's URDF.")
    for dock in ways_to_dock(around, turntable_nest(around, near, name), near):
        try:
            if np.allclose([dock.q[carrying], dock.safe[carrying]], near[carrying], rtol=0, atol=1e-6):
                return dock.checked()
        except MotionRefused as error:
            refusal = error
    raise refusal
