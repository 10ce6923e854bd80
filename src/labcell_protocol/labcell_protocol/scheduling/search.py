"""Improving a plan with CP-SAT until it meets its lower bound or the time is up."""

import contextlib
import math
import random

from labcell_protocol.scheduling.budget import Budget, OutOfTime
from labcell_protocol.scheduling.guide import Freedom, Guide
from labcell_protocol.scheduling.order_model import OrderModel
from labcell_protocol.scheduling.problem import Problem
from labcell_protocol.scheduling.relaxation import Relaxation
from labcell_protocol.scheduling.sequence import Event, is_possible
from labcell_protocol.scheduling.solving import Answer, solve
from labcell_protocol.scheduling.timing import Timed

# Sizes, in legs, up to which each method pays.
_EXACT_WITH_ARM = 40
_EXACT_INSTANT = 260
_RELAXED = 3_000
_ANY_SEARCH = 6_000
_OVERRUN_WEIGHT = 1_000  # a second over a limit counts as this many of makespan


class Search:
    def __init__(self, problem: Problem, plan: Timed, bound: int, budget: Budget) -> None:
        self.plan, self.bound = plan, bound
        self._problem, self._budget = problem, budget
        self._random = random.Random(0)
        self._settled = False

    @property
    def _done(self) -> bool:
        return self._settled or self.plan.cost <= (0, self.bound) or not self._budget.left

    def run(self) -> None:
        problem, layout, whole = self._problem, self._problem.layout, self._budget
        if problem.size > _ANY_SEARCH:
            return
        first = self.plan
        self._budget = whole.at_most(whole.left * 0.96)
        shelves = sum(problem.room[hotel] for hotel in layout.hotels)
        # With a shelf for every plate and no time in transit, nothing is left out of the relaxation.
        plain = layout.instant and shelves >= sum(len(group.plates) for group in problem.groups)
        exact = problem.size <= (_EXACT_INSTANT if layout.instant else _EXACT_WITH_ARM)
        if problem.size <= _RELAXED and not self.plan.overrun and (shelves or not exact):
            self._follow_relaxation(0.85 if plain else 0.15 if exact else 0.4)
        if exact and not self._done:
            self._solve_exactly(self._budget.at_most(self._budget.left * 0.7))
        with contextlib.suppress(OutOfTime):
            self._search_nearby()
        if self.plan is not first:
            self._drop_needless_stops(whole)

    def _follow_relaxation(self, share: float) -> None:
        problem = self._problem
        relaxation = Relaxation(problem, self.bound, self.plan.makespan)
        bound, guide = relaxation.solve(self._budget.at_most(self._budget.left * share), math.inf)
        self._raise_bound(bound)
        if guide is None:
            return
        waits = {key for key, out in guide.outs.items() if guide.ins[key][0] > out[0]}
        tries = [Freedom(0, 0)] if problem.layout.instant else [Freedom(5, 0, reroutes=lambda *key: False)]
        tries += [Freedom(6, 1, reroutes=lambda *key: key in waits or problem.layout.instant)]
        for freedom in tries:
            if not self._done:
                self._try(guide, freedom, self._budget.at_most(self._budget.left * 0.3), math.inf)

    def _solve_exactly(self, budget: Budget) -> None:
        clean = not self.plan.overrun
        model, answer = self._try(Guide.of(self.plan), Freedom(), budget, math.inf)
        if clean:
            self._raise_bound(answer.bound * model.unit)
        self._settled = answer.optimal

    def _raise_bound(self, bound: int) -> None:
        # The solver's models take a plate on a tray inside first, which a plan may spare it.
        if not self._problem.on_tray:
            self.bound = max(self.bound, min(bound, self.plan.makespan))

    def _search_nearby(self) -> None:
        """Free a stretch of time, or a few groups, and keep the order of all else. The part grows while that is easy."""
        problem, pick = self._problem, self._random
        sizes = {"stretch": 40.0, "groups": 2.0}
        while not self._done:
            kind, guide = pick.choice(list(sizes)), Guide.of(self.plan)
            if kind == "stretch":
                times = sorted(time for time, _ in guide.outs.values())
                middle, half = pick.randrange(len(times)), int(sizes[kind] / 2)
                low, high = times[max(middle - half, 0)], times[min(middle + half, len(times) - 1)]
                legs = {key for key, (time, _) in guide.outs.items() if low <= time <= high and pick.random() < 0.5}
                freedom = Freedom(
                    10, 6, lambda _, time, low=low, high=high: low <= time <= high, lambda *key, legs=legs: key in legs
                )
            else:
                groups = set(pick.sample(range(len(problem.groups)), min(int(sizes[kind]), len(problem.groups))))
                freedom = Freedom(
                    20,
                    20,
                    lambda group, _, groups=groups: group in groups,
                    lambda group, _, groups=groups: group in groups,
                )
            _, answer = self._try(guide, freedom, self._budget, effort=0.15)
            sizes[kind] = min(max(sizes[kind] * (1.15 if answer.optimal else 0.85), 1.0), 2.0 * problem.size)

    def _try(self, guide: Guide, freedom: Freedom, budget: Budget, effort: float) -> tuple[OrderModel, Answer]:
        plan = self.plan
        horizon = 2 * plan.makespan if plan.overrun else plan.makespan
        model = OrderModel(self._problem, guide, freedom, horizon, soft=plan.overrun > 0)
        if not plan.overrun:
            model.cp.add(model.makespan >= self.bound // model.unit)
        model.cp.minimize(model.makespan + _OVERRUN_WEIGHT * sum(model.overruns.values()))
        answer = solve(model.cp, budget, effort, random_seed=self._random.randrange(2**30))
        if answer.found:
            self._offer(model.sequence(answer.solver))
        return model, answer

    def _offer(self, events: list[Event]) -> bool:
        """Take a sequence that is no worse. It is checked and timed afresh: no model has the last word."""
        if not is_possible(self._problem, events, range(len(self._problem.groups))):
            return False
        plan = Timed(self._problem, events)
        if better := plan.cost <= self.plan.cost:
            self.plan = plan
        return better

    def _drop_needless_stops(self, budget: Budget) -> None:
        """The solver does not mind a stop at a hotel that gains nothing. A lab does."""
        for key in Guide.of(self.plan).hotels:
            events = self.plan.events
            first, last = (index for index, event in enumerate(events) if event.source and event[:2] == key)
            direct = [
                each for each in [events[first]._replace(target=events[last].target)] if each.source != each.target
            ]
            before, between, behind = events[:first], events[first + 1 : last], events[last + 1 :]
            if budget.left and not self._offer([*before, *between, *direct, *behind]):
                self._offer([*before, *direct, *between, *behind])
