"""Moving arms by hand: mirroring, jogging, teaching and replay."""

from labcell_mirror.jogging import JOG_FRAMES, Jog
from labcell_mirror.mirror import Mirror
from labcell_mirror.recordings import Recorder, Recording, load_recording, save_recording
from labcell_mirror.replay import Replay, plan_replay

__all__ = [
    "JOG_FRAMES",
    "Jog",
    "Mirror",
    "Recorder",
    "Recording",
    "Replay",
    "load_recording",
    "plan_replay",
    "save_recording",
]
