"""The tasks alone, without the arm and with room to wait anywhere: a lower bound, and an order worth trying."""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from labcell_protocol.scheduling.budget import Budget
from labcell_protocol.scheduling.guide import Guide, Key
from labcell_protocol.scheduling.lower_bounds import least_times
from labcell_protocol.scheduling.problem import NONE, Problem, Shape
from labcell_protocol.scheduling.solving import grain_of, solve


class Relaxation:
    """Makespans from `lowest` to `highest` are searched."""

    def __init__(self, problem: Problem, lowest: int, highest: int) -> None:
        self._problem, self._least, self._unit = problem, least_times(problem), grain_of(problem)
        self._model = cp_model.CpModel()
        self._makespan = self._model.new_int_var(-(-lowest // self._unit), highest // self._unit, "")
        self._starts: dict[Key, Any] = {}
        self._at: dict[Key, dict[str, Any]] = {}
        self._claims: dict[str, list[tuple[Any, int]]] = defaultdict(list)
        last_copy: dict[Shape, int] = {}
        for number, group in enumerate(problem.groups):
            self._add_group(number, group.shape, highest)
            # Only differences bind a copy's tasks, so sorting each task's times over the copies keeps a plan valid.
            for index in range(len(group.shape.tasks)) if group.shape in last_copy else ():
                self._model.add(self._starts[last_copy[group.shape], index] <= self._starts[number, index])
            last_copy[group.shape] = number
        self._copies = len(last_copy) < len(problem.groups)
        for station, claims in self._claims.items():
            intervals, demands = zip(*claims, strict=True)
            if problem.holds_one(station):
                self._model.add_no_overlap(intervals)
            elif sum(demands) > problem.room[station]:
                self._model.add_cumulative(intervals, demands, problem.room[station])
        self._model.minimize(self._makespan)

    def _add_group(self, number: int, shape: Shape, highest: int) -> None:
        model, unit, least = self._model, self._unit, self._least[shape]
        starts = []
        for index, task in enumerate(shape.tasks):
            rest = task.duration + least.tail[index]
            start = model.new_int_var(least.head[index] // unit, max(highest - rest, least.head[index]) // unit, "")
            model.add(start + rest // unit <= self._makespan)
            at = {station: model.new_bool_var("") if task.stations[1:] else True for station in task.stations}
            model.add_exactly_one(at.values())
            for station, (lead, lag) in least.claims[index].items():
                size = (lead + task.duration + lag) // unit
                interval = model.new_optional_fixed_size_interval_var(start - lead // unit, size, at[station], "")
                self._claims[station].append((interval, len(task.legs)))
            starts.append(start)
            self._starts[number, index], self._at[number, index] = start, at
        for index, leg in enumerate(shape.legs):
            if NONE not in (leg.before, leg.after):
                model.add(
                    starts[leg.after]
                    >= starts[leg.before] + (shape.tasks[leg.before].duration + least.transit[index]) // unit
                )
        for lag in shape.lags:
            if {lag.since.kind, lag.until.kind} <= {"now", "task"}:
                since, until = (
                    (starts[each.item] if each.kind == "task" else 0) + each.offset // unit for each in lag[:2]
                )
                if lag.least is not None:
                    model.add(until - since >= lag.least // unit)
                if lag.most is not None:
                    model.add(until - since <= lag.most // unit)

    def solve(self, budget: Budget, effort: float) -> tuple[int, Guide | None]:
        """The bound, and the best order found."""
        answer = solve(self._model, budget, effort)
        if not answer.found:
            return answer.bound * self._unit, None
        guide, value, layout = Guide(), answer.solver.value, self._problem.layout
        for key, start in self._starts.items():
            guide.starts[key] = value(start) * self._unit, len(guide.starts)
            guide.stations[key] = next(station for station, chosen in self._at[key].items() if value(chosen))
        for number, group in enumerate(self._problem.groups):
            for index, leg in enumerate(group.shape.legs):
                source = leg.origin or guide.stations[number, leg.before]
                target = leg.target or guide.stations[number, leg.after]
                passage = layout.passage(source, target) if source != target else 0
                time, tie = guide.starts.get((number, leg.before), (leg.ready, -1))
                out = (time + (group.shape.tasks[leg.before].duration if leg.before != NONE else 0), tie + 0.25)
                time, tie = guide.starts.get((number, leg.after), (0, 0))
                into = max(out, (time - passage, tie - 0.25)) if leg.after != NONE else out
                guide.outs[number, index], guide.ins[number, index] = into if leg.outside else out, into
        return answer.bound * self._unit, guide
