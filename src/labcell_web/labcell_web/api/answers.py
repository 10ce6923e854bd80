"""The shapes of the API's answers, for OpenAPI. Times are seconds on the cell's clock; all else is SI."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from labcell_protocol import Parameter

RunStatus = Literal["queued", "running", "paused", "needs_operator", "completed", "failed", "cancelled"]


class Said(BaseModel):
    message: str = Field(description="What follows, in words")


class Fault(BaseModel):
    file: str
    line: int = Field(description="From 1; 0 is the whole file")
    message: str
    path: list[str | int] = Field(description='To the value at fault, as in ["steps", 2, "duration"]')


class Refusal(BaseModel):
    message: str = Field(description="The cause and the remedy")
    problems: list[Fault]
    parts: list[str] = Field(description="The two links that a refused move would bring together")


class Template(BaseModel):
    id: str
    name: str
    description: str
    parameters: dict[str, Parameter]
    content: str = Field(description="The protocol's text; empty for a spreadsheet")


class Ordered(BaseModel):
    runs: list[str]


class Step(BaseModel):
    run: str
    plate: str
    index: int
    station: str
    action: str
    status: str
    start_s: float = Field(description="Actual; or expected, while the status is planned")
    end_s: float | None
    planned_start_s: float | None = Field(description="As first planned")
    planned_end_s: float | None


class Timetable(BaseModel):
    time_s: float
    steps: list[Step]


class Preview(Timetable):
    runs: list[str] = Field(description="The ids that the new runs would get")
    finish_s: float
    blocked: dict[str, str] = Field(description="Why a run cannot be planned to its end just now")
    warnings: list[str]
    notes: list[str]


class Run(BaseModel):
    id: str
    name: str
    status: RunStatus
    activity: str
    steps_done: int
    steps_total: int
    finish_s: float = Field(description="When it ended or is planned to; 0 while there is no plan")


class RunSummary(Run):
    number: int = Field(description="Give the last as `before`, for the next page")
    submitted_s: float
    started_s: float | None
    ended_s: float | None


class RunDetails(RunSummary):
    steps: list[Step]
    transfers: list[dict[str, Any]]
    plates: dict[str, str] = Field(description="Each plate's place")
    wells: dict[str, int] = Field(description="How many each plate has")
    parameters: dict[str, str]
    warnings: list[str]


class Plate(BaseModel):
    name: str
    run: str
    place: str
    nest: str


class Station(BaseModel):
    name: str
    kind: str
    status: Literal["idle", "busy", "fault", "down"]
    activity: str
    slots: int
    occupied: int


class Alarm(BaseModel):
    id: str
    level: Literal["prompt", "warning", "error"]
    subject: str
    run: str
    message: str
    choices: list[str] = Field(description="None when it clears by itself")


class Status(BaseModel):
    cell: str
    time_s: float
    simulated: bool
    paused: bool
    stopped: bool
    mirroring: bool | None = Field(description="Null in a cell without a mirror")
    cursor: int = Field(description="The number of the newest event")
    runs: list[Run] = Field(description="Every live run, and the last few that ended")
    plates: list[Plate]
    stations: list[Station]
    alarms: list[Alarm]


class Health(BaseModel):
    name: str = Field(description="node/NAME, ARM/servos, ARM/servos/JOINT, mirror, and so on")
    level: Literal["ok", "warn", "error"]
    message: str
    values: dict[str, str]


class Event(BaseModel):
    number: int = Field(description="Give the last as `after`, for the next page")
    time_s: float
    kind: str
    text: str
    run: str
    plate: str
    station: str


class Happening(BaseModel):
    plate: str
    time_s: float
    run: str
    kind: str
    station: str
    event: str


class ArmNow(BaseModel):
    alive: bool
    joints: list[float] = Field(description="rad or m, from the base outwards")
    tool: list[float] = Field(description="x, y, z, roll, pitch, yaw in the world")
    holding: bool


class Signal(BaseModel):
    number: int
    name: str
    value: bool


class Program(BaseModel):
    program: str = Field(description="The one that runs, or that ran last")
    status: str = Field(description="idle, running, paused, completed, failed or cancelled")
    file: str
    line: int
    text: str
    message: str
    speed_override: float
    cycle_time_s: float
    run: str = Field(description="The id of the last run that ended")
    programs: list[str]
    inputs: list[Signal]
    outputs: list[Signal]


class ProgramRun(BaseModel):
    id: str
    name: str
    status: str
    message: str
    cycle_time_s: float
