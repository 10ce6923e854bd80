"""What can go wrong between the computer and a servo."""

from labcell_inputs import LabcellError


class PortLost(LabcellError):
    """The serial port cannot be opened, or has gone away."""


class PortBusy(PortLost):
    """Another process owns the port."""


class NoReply(LabcellError):
    """A servo did not answer. `garbled` says that bytes came, but no valid packet."""

    def __init__(self, servo_id: int, *, garbled: bool) -> None:
        super().__init__(
            f"the replies of ID {servo_id} are garbled. Two servos may share that ID: connect one at a time."
            if garbled
            else f"ID {servo_id} does not answer. Check its power and cable, or look for it with: labcell servo scan"
        )
        self.garbled = garbled


class ServoRefused(LabcellError):
    """A servo answered with an error, or did not keep what was written."""


class NotReady(LabcellError):
    """An arm's servos are not as its wiring says, so their readings mean nothing. `absent` are the silent IDs."""

    def __init__(self, message: str, absent: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.absent = absent
