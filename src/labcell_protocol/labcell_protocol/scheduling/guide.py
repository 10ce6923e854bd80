"""A rough or finished plan for the solver to search around, and how far it may stray from it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from labcell_protocol.scheduling.problem import NONE
from labcell_protocol.scheduling.timing import Timed

Key = tuple[int, int]  # a group, and one of its tasks or legs
Moment = tuple[int, float]  # a time, and what settles ties


@dataclass
class Guide:
    stations: dict[Key, str] = field(default_factory=dict)
    starts: dict[Key, Moment] = field(default_factory=dict)
    hotels: dict[Key, str] = field(default_factory=dict)
    outs: dict[Key, Moment] = field(default_factory=dict)  # of each leg's first transfer
    ins: dict[Key, Moment] = field(default_factory=dict)  # of its last
    is_plan: bool = False

    @staticmethod
    def of(plan: Timed) -> "Guide":
        guide = Guide(is_plan=True)
        for index, (group, item, source, target) in enumerate(plan.events):
            key, moment = (group, item), (plan.times[index], index)
            if not source:
                guide.stations[key], guide.starts[key] = target, moment
                continue
            if guide.outs.setdefault(key, moment) != moment:
                guide.hotels[key] = source
            guide.ins[key] = moment
        for number, each in enumerate(plan.network.problem.groups):
            for index, leg in enumerate(each.shape.legs):
                if (number, index) not in guide.outs:  # the plate stays
                    if leg.after != NONE:
                        moment = guide.starts[number, leg.after]
                    elif leg.before != NONE:
                        time, position = guide.starts[number, leg.before]
                        moment = time + each.shape.tasks[leg.before].duration, position
                    else:
                        moment = leg.ready, -1
                    guide.outs[number, index] = guide.ins[number, index] = moment
        return guide


@dataclass(frozen=True)
class Freedom:
    """By default, all there is: the model is then exact."""

    reach: int | None = None  # how many transfers one may overtake
    visits: int | None = None  # how many visits to the same station one may overtake
    loose: Callable[[int, int], bool] = lambda group, time: True  # which of them may
    reroutes: Callable[[int, int], bool] = lambda group, leg: True  # which legs may take another route

    @property
    def is_whole(self) -> bool:
        return self.reach is None
