"""Gives every finished run of a live cell its report.html."""

import asyncio
import contextlib
import sys
import time
from pathlib import Path

_PERIOD = 1.0  # s of wall time, as is the next
_RETRY = 60.0  # after a failure, such as a full disk
_BATCH = 50


async def keep_reports(state: Path) -> None:
    """Another process draws them, so that the server's answers never wait for the interpreter."""
    done: set[Path] = set()
    tried: dict[Path, float] = {}

    def lacking() -> list[Path]:
        folders = {each for kind in ("runs", "programs") for each in (state / kind).glob("*")} - done
        done.update(each for each in folders if (each / "report.html").exists())
        due = (each for each in folders - done if time.monotonic() > tried.get(each, 0.0))
        return sorted(each for each in due if (each / "run.json").exists())[:_BATCH]

    while True:
        if folders := await asyncio.to_thread(lacking):
            # A session of its own keeps the terminal's Ctrl-C away, which would end it with a traceback.
            command = (sys.executable, "-m", "labcell_web.report", *map(str, folders))
            writer = await asyncio.create_subprocess_exec(*command, start_new_session=True)
            try:
                await writer.wait()
            finally:
                with contextlib.suppress(ProcessLookupError):
                    writer.terminate()
            tried |= dict.fromkeys(folders, time.monotonic() + _RETRY)
        await asyncio.sleep(_PERIOD)
