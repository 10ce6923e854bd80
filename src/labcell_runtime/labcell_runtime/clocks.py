"""Time, for code that runs alike on the wall, in a live simulation and on a virtual clock."""

import asyncio
import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import TypeVar

from labcell_runtime.races import unless

T = TypeVar("T")


class Clock(ABC):
    """Seconds that never run backwards."""

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    async def sleep_until(self, moment: float) -> None: ...

    async def sleep(self, duration: float) -> None:
        await self.sleep_until(self.now() + duration)

    async def compute(self, work: Callable[[], T]) -> T:
        """Do blocking `work` without holding up other tasks. On a virtual clock it takes no time."""
        return await asyncio.to_thread(work)

    async def wait_for(self, work: Awaitable[T], timeout: float) -> T:
        """The result of `work`; or, after `timeout` seconds of this clock, cancel it and raise TimeoutError."""
        return await unless(self.sleep(timeout), work, TimeoutError)


class WallClock(Clock):
    """Seconds since 1970, which go on across a restart but ignore a step of the system's time within one."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def now(self) -> float:
        return self._offset + time.monotonic()

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(max(0.0, moment - self.now()))


class SteppedClock(Clock):
    """A clock that is told the time, as by ROS's /clock."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start
        self._sleepers: dict[asyncio.Future[None], float] = {}

    def now(self) -> float:
        return self._now

    def advance_to(self, moment: float) -> None:
        self._now = max(self._now, moment)
        for sleeper in sorted(
            (s for s, due in self._sleepers.items() if due <= self._now), key=self._sleepers.__getitem__
        ):
            if not sleeper.done():
                sleeper.set_result(None)

    async def sleep_until(self, moment: float) -> None:
        if moment <= self._now:
            await asyncio.sleep(0)
            return
        sleeper = asyncio.get_running_loop().create_future()
        self._sleepers[sleeper] = moment
        try:
            await sleeper
        finally:
            del self._sleepers[sleeper]


class SimulatedClock(Clock):
    """The clock of a live simulation: `speed` seconds a second, and able to jump ahead."""

    def __init__(self, speed: float = 1.0, start: float = 0.0) -> None:
        self.speed = speed
        self._offset = start - time.monotonic() * speed
        self._jumped = asyncio.Event()

    def now(self) -> float:
        return self._offset + time.monotonic() * self.speed

    def skip_to(self, moment: float) -> None:
        self._offset += max(0.0, moment - self.now())
        self._jumped.set()
        self._jumped = asyncio.Event()

    async def sleep_until(self, moment: float) -> None:
        await asyncio.sleep(0)
        while (left := moment - self.now()) > 0:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(left / self.speed):
                    await self._jumped.wait()
