"""Protocol formats, scheduler, executor, journal, instruments."""

from labcell_protocol.execution.rehearsal import RunResult, run_protocols
from labcell_protocol.formats.kinds import Kind
from labcell_protocol.formats.loading import load_protocol, load_template
from labcell_protocol.formats.parameters import Parameter
from labcell_protocol.formats.protocol import Protocol, Step
from labcell_protocol.instruments.interface import DriverSettings, Instrument, InstrumentFault, Loaded, Task, Uncertain
from labcell_protocol.instruments.simulator import Simulator
from labcell_protocol.journal.records import Reading
from labcell_protocol.scheduling.jobs import Job, make_job, make_jobs
from labcell_protocol.scheduling.schedule import Schedule
from labcell_protocol.scheduling.scheduler import Scheduler
from labcell_protocol.scheduling.situation import Place, Situation, Started

__all__ = [
    "DriverSettings",
    "Instrument",
    "InstrumentFault",
    "Job",
    "Kind",
    "Loaded",
    "Parameter",
    "Place",
    "Protocol",
    "Reading",
    "RunResult",
    "Schedule",
    "Scheduler",
    "Simulator",
    "Situation",
    "Started",
    "Step",
    "Task",
    "Uncertain",
    "load_protocol",
    "load_template",
    "make_job",
    "make_jobs",
    "run_protocols",
]
