"""A chain of servos on one port, through the maker's SDK.

Only the SDK's packet layer is used. Its read and group calls drop error bytes, trust a reply's length, give
zero for a failed read and send payloads unstuffed; here a read gives checked bytes or nothing.
"""

import contextlib
import termios
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from dynamixel_sdk import COMM_SUCCESS, Protocol2PacketHandler

from labcell_dynamixel.errors import NoReply, PortLost, ServoRefused
from labcell_dynamixel.packets import ALERT, BITS_PER_BYTE, BROADCAST, Error, Instruction, stuff, unstuff, word
from labcell_dynamixel.port import Port
from labcell_dynamixel.registers import REGISTERS, TABLE_END, decode_block

_STATUS_BYTES = 11  # of a reply without data
_RETURN_DELAY = 0.00051  # s, the most that a servo can be set to
_LEAST_SLACK, _MOST_SLACK = 0.004, 0.05  # s that a reply may take beyond its time on the wire
_PING_SLOTS = 0.003 * 253  # s: servos answer a broadcast ping in turn, by ID
_REFUSALS: dict[int, str] = {
    Error.BAD_INSTRUCTION: "its firmware lacks that instruction",
    Error.OUT_OF_RANGE: "the value is out of range, or its bus watchdog has expired",
    Error.TOO_SHORT: "the data is too short",
    Error.PAST_LIMIT: "the value is past one of its limit registers",
    Error.ACCESS_DENIED: "the register is read-only, absent, or locked while torque is on",
}


@dataclass(frozen=True)
class Reply:
    data: bytes
    alert: bool  # the servo has a hardware error


class _Packets(Protocol2PacketHandler):
    def addStuffing(self, packet: list[int]) -> list[int]:
        """Does nothing. The SDK's stuffs a copy, which it then drops, so bodies come here stuffed."""
        return packet


class Bus:
    """Safe to share between threads. After PortLost, make a new one."""

    def __init__(self, path: str, baud: int = 1_000_000) -> None:
        self.path = path
        self.port = Port(path, baud)
        self.lost = self.garbled = 0  # exchanges that ended without every reply
        self.adapter_delay: float | None = (
            None  # s beyond their time on the wire that replies take at the best of times
        )
        self._packets = _Packets()
        self._lock = threading.RLock()
        self._delays: deque[float] = deque(maxlen=32)
        self._usual_delay = _MOST_SLACK
        self._wire_free = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError, termios.error):
            self.port.closePort()

    @property
    def baud(self) -> int:
        return self.port.baudrate

    @contextlib.contextmanager
    def at_baud(self, baud: int) -> Iterator[None]:
        before = self.baud
        with self._turn():
            self.port.setBaudRate(baud)
            try:
                yield
            finally:
                self.port.setBaudRate(before)

    def ping(self, servo_id: int, tries: int = 2) -> bool:
        """Whether anything answers to that ID, even garbled."""
        try:
            self._ask(servo_id, Instruction.PING, b"", 3, tries)
        except NoReply as silence:
            return silence.garbled
        return True

    def ping_all(self) -> tuple[list[int], bool]:
        """The IDs that answer a broadcast, and whether there were garbled bytes besides."""
        with self._turn():
            self._send(BROADCAST, Instruction.PING, b"")
            self.port.setPacketTimeoutMillis((_PING_SLOTS + self._wire_time(14 * 24)) * 1000)
            found = [servo_id for servo_id, body in self._replies() if len(body) == 4]
            return sorted(set(found)), self.port.heard > 14 * len(found)

    def read_block(self, servo_id: int, address: int, size: int, tries: int = 4) -> Reply:
        return self._ask(servo_id, Instruction.READ, word(address) + word(size), size, tries)

    def read(self, servo_id: int, name: str) -> int:
        # As part of the whole table: a late reply to an earlier read could pass for any register of its size.
        return self.read_table(servo_id)[name]

    def read_table(self, servo_id: int, start: int = 0, tries: int = 4) -> dict[str, int]:
        """Every register from the address `start` on."""
        return decode_block(self.read_block(servo_id, start, TABLE_END - start, tries).data, start)

    def write(self, servo_id: int, name: str, value: int) -> None:
        register = REGISTERS[name]
        self._ask(servo_id, Instruction.WRITE, word(register.address) + register.encode(value), 0, 4, name)

    def reboot(self, servo_id: int) -> None:
        self._ask(servo_id, Instruction.REBOOT, b"", 0, 4)

    def sync_write(self, name: str, values: Mapping[int, int]) -> None:
        """One register of several servos, by ID. Nothing confirms it."""
        register = REGISTERS[name]
        rows = b"".join(bytes([servo_id]) + register.encode(value) for servo_id, value in values.items())
        with self._turn():
            self._send(BROADCAST, Instruction.SYNC_WRITE, word(register.address) + word(register.size) + rows)

    def sync_read(
        self, ids: Sequence[int], address: int, size: int, *, fast: bool = False, retry: int = 0
    ) -> dict[int, Reply]:
        """The valid replies, by ID. A `fast` read gives all or none. Each `retry` waits twice as long."""
        replies: dict[int, Reply] = {}
        instruction = Instruction.FAST_SYNC_READ if fast else Instruction.SYNC_READ
        row = size + 4  # error, ID, data, CRC
        expected = 8 + row * len(ids) if fast else (_STATUS_BYTES + size) * len(ids)
        with self._turn():
            self._send(BROADCAST, instruction, word(address) + word(size) + bytes(ids))
            due = self._expect(expected, 1 if fast else len(ids), retry)
            for sender, body in self._replies():
                if fast and sender == BROADCAST and len(body) == row * len(ids) - 2 and body[1::row] == bytes(ids):
                    rows = [(body[at + 1], body[at], body[at + 2 : at + 2 + size]) for at in range(0, len(body), row)]
                elif not fast and sender in ids and len(body) == size + 1:
                    rows = [(sender, body[0], body[1:])]
                else:
                    continue
                replies |= {each: Reply(data, bool(error)) for each, error, data in rows if not error & ~ALERT}
                if len(replies) == len(ids):
                    self._note_delay(time.monotonic() - due)
                    return replies
            self._count_failure()
        return replies

    def _ask(self, servo_id: int, instruction: int, parameters: bytes, size: int, tries: int, what: str = "") -> Reply:
        garbled = False
        for retry in range(tries):
            with self._turn():
                self._send(servo_id, instruction, parameters)
                due = self._expect(_STATUS_BYTES + size, 1, retry)
                for sender, body in self._replies():
                    if sender != servo_id or not body:
                        continue
                    error = body[0] & ~ALERT
                    if error == Error.BAD_CRC:
                        break
                    if error:
                        cause = _REFUSALS.get(error, f"error {error}")
                        raise ServoRefused(f"ID {servo_id} refused {what or 'the request'}: {cause}.")
                    if len(body) == size + 1:
                        self._note_delay(time.monotonic() - due)
                        return Reply(body[1:], bool(body[0]))
                garbled = self._count_failure()
        raise NoReply(servo_id, garbled=garbled)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        """The SDK's `is_using` is no lock, and stays set after any exception, Ctrl-C included."""
        with self._lock:
            try:
                yield
            except (OSError, termios.error):
                raise PortLost(f"{self.path} has gone. Check the USB cable.") from None
            finally:
                self.port.is_using = False

    def _send(self, servo_id: int, instruction: int, parameters: bytes) -> None:
        body = stuff(bytes([instruction]) + parameters)
        packet = [0, 0, 0, 0, servo_id, *word(len(body) + 2), *body, 0, 0]  # the SDK adds the header and the CRC
        self._wire_free = max(self._wire_free, time.monotonic()) + self._wire_time(len(packet))
        if self._packets.txPacket(self.port, packet) != COMM_SUCCESS:
            raise PortLost(f"{self.path} takes no data. Check the USB cable.")

    def _expect(self, size: int, senders: int, retry: int) -> float:
        """Set the time-out for `size` bytes of replies. Returns when they are due."""
        due = self._wire_free + self._wire_time(size)
        slack = min(_MOST_SLACK, (_LEAST_SLACK + 2 * self._usual_delay) * 2 ** min(retry, 4))
        self.port.setPacketTimeoutMillis((due + senders * _RETURN_DELAY + slack - time.monotonic()) * 1000)
        return due

    def _replies(self) -> Iterator[tuple[int, bytes]]:
        """Sender and body, from the error byte on, of each intact packet until the time-out."""
        while not self.port.isPacketTimeout():
            try:
                # As a fast reply, which the SDK leaves stuffed: it would not say where the unstuffed one ends.
                packet, result = self._packets.rxPacket(self.port, True)
            except (IndexError, UnboundLocalError):  # a corrupt length makes the SDK read outside its own list
                continue
            if result == COMM_SUCCESS:
                body = bytes(packet[8 : 5 + packet[5] + 256 * packet[6]])
                yield packet[4], body if packet[4] == BROADCAST else unstuff(body)

    def _note_delay(self, delay: float) -> None:
        """Not by the extremes: a busy computer makes a reply late, and a late one makes the next seem early."""
        self._delays.append(max(delay, 0.0))
        ordered = sorted(self._delays)
        self._usual_delay = ordered[len(ordered) // 2]
        if len(ordered) == self._delays.maxlen:
            quick = ordered[len(ordered) // 4]
            self.adapter_delay = quick if self.adapter_delay is None else min(quick, self.adapter_delay)

    def _count_failure(self) -> bool:
        garbled = bool(self.port.heard)
        self.garbled += garbled
        self.lost += not garbled
        return garbled

    def _wire_time(self, size: int) -> float:
        return size * BITS_PER_BYTE / self.baud
