"""When an arm is where on its path, within limits on its joints, its tool and its torques."""

from labcell_motion.timing.limits import Limits, TorqueModel
from labcell_motion.timing.timer import time_parts, time_path

__all__ = ["Limits", "TorqueModel", "time_parts", "time_path"]
