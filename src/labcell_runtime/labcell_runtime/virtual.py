"""A clock on which waiting takes no time, so that a two-day run takes seconds and comes out the same each time."""

import asyncio
import selectors
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from labcell_runtime.clocks import Clock

T = TypeVar("T")


class VirtualClock(Clock):
    """Runs a coroutine on an event loop that jumps to the next timer whenever every task waits."""

    def __init__(self, start: float = 0.0) -> None:
        self._start = start
        self._elapsed = 0.0

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        results: list[T] = []

        # The runner takes the repr of its task's result as it restores Ctrl-C, which is slow for a large one.
        async def keep() -> None:
            results.append(await main)

        with asyncio.Runner(loop_factory=lambda: _JumpingLoop(self)) as runner:
            runner.run(keep())
        return results[0]

    def now(self) -> float:
        return self._start + self._elapsed

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(max(0.0, moment - self.now()))
        while self.now() < moment:  # rounding can wake a timer a hair early
            self._elapsed += 1e-7

    async def compute(self, work: Callable[[], T]) -> T:
        return work()


class _JumpingSelector(selectors.DefaultSelector):
    def __init__(self, clock: VirtualClock) -> None:
        super().__init__()
        self._clock = clock

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(None if timeout is None else 0)
        if timeout and not ready:
            self._clock._elapsed += timeout
        return ready


class _JumpingLoop(asyncio.SelectorEventLoop):
    def __init__(self, clock: VirtualClock) -> None:
        super().__init__(_JumpingSelector(clock))
        self._clock = clock
        # A timer is due within this much. The default of 1 ns is lost in rounding after 200 simulated days.
        self._clock_resolution = 1e-7

    def time(self) -> float:
        return self._clock._elapsed
