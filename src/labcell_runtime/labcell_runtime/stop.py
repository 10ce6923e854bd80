"""The cell's stop, which latches until it is reset. It is software, and no substitute for a wired emergency stop."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from labcell_runtime.errors import Stopped
from labcell_runtime.races import unless

T = TypeVar("T")


class StopLatch:
    def __init__(self) -> None:
        self._engaged = asyncio.Event()
        self._released = asyncio.Event()
        self._released.set()
        self._watchers: list[Callable[[bool], None]] = []

    @property
    def engaged(self) -> bool:
        return self._engaged.is_set()

    def set(self, engaged: bool) -> None:
        if engaged == self.engaged:
            return
        (self._engaged if engaged else self._released).set()
        (self._released if engaged else self._engaged).clear()
        for watcher in self._watchers:
            watcher(engaged)

    def watch(self, watcher: Callable[[bool], None]) -> None:
        """Call `watcher(engaged)` at each change."""
        self._watchers.append(watcher)

    async def released(self) -> None:
        await self._released.wait()

    async def guard(self, work: Coroutine[Any, Any, T]) -> T:
        """The result of `work`. A stop, before or during it, cancels it and raises Stopped."""
        if self.engaged:
            work.close()
            raise Stopped
        return await unless(self._engaged.wait(), work, Stopped)
