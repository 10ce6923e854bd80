"""How a program can fail."""

from labcell_inputs import LabcellError, Location


class WaitTimedOut(LabcellError):
    """An input did not come in time. A program may catch this and try something else."""


class ProgramFailed(LabcellError):
    """A program ended early, at `location`."""

    def __init__(self, location: Location, cause: str) -> None:
        super().__init__(f"{location}: {cause}")
        self.location, self.cause = location, cause
