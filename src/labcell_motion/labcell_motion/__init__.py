"""Kinematics, collision, paths, timing, pick and place."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from labcell_motion.cell_checks import TransferTimes as TransferTimes
    from labcell_motion.cell_checks import check_cell as check_cell
    from labcell_motion.cell_checks import transfer_times as transfer_times
    from labcell_motion.collision import Scene as Scene
    from labcell_motion.collision import check_together as check_together
    from labcell_motion.collision import distance as distance
    from labcell_motion.driver import ArmDriver as ArmDriver
    from labcell_motion.errors import Blocked as Blocked
    from labcell_motion.errors import DriverFault as DriverFault
    from labcell_motion.errors import GraspFailed as GraspFailed
    from labcell_motion.errors import MotionRefused as MotionRefused
    from labcell_motion.errors import Unreachable as Unreachable
    from labcell_motion.interlock import Interlock as Interlock
    from labcell_motion.kinematics import Kinematics as Kinematics
    from labcell_motion.mover import MoveGoal as MoveGoal
    from labcell_motion.mover import Mover as Mover
    from labcell_motion.mover import MoveResult as MoveResult
    from labcell_motion.paths import Path as Path
    from labcell_motion.paths import arc as arc
    from labcell_motion.paths import blend as blend
    from labcell_motion.paths import joint_path as joint_path
    from labcell_motion.paths import line as line
    from labcell_motion.paths import spline as spline
    from labcell_motion.paths import tool_path as tool_path
    from labcell_motion.planning import plan_path as plan_path
    from labcell_motion.server import MotionServer as MotionServer
    from labcell_motion.timing import Limits as Limits
    from labcell_motion.timing import time_parts as time_parts
    from labcell_motion.timing import time_path as time_path
    from labcell_motion.trajectory import Trajectory as Trajectory

# Each name is imported when it is first used, because loading numba takes longer than most commands do.
_MODULE_OF = {
    "ArmDriver": "driver",
    "Blocked": "errors",
    "DriverFault": "errors",
    "GraspFailed": "errors",
    "Interlock": "interlock",
    "Kinematics": "kinematics",
    "Limits": "timing",
    "MotionRefused": "errors",
    "MotionServer": "server",
    "MoveGoal": "mover",
    "MoveResult": "mover",
    "Mover": "mover",
    "Path": "paths",
    "Scene": "collision",
    "Trajectory": "trajectory",
    "TransferTimes": "cell_checks",
    "Unreachable": "errors",
    "arc": "paths",
    "blend": "paths",
    "check_cell": "cell_checks",
    "check_together": "collision",
    "distance": "collision",
    "joint_path": "paths",
    "line": "paths",
    "plan_path": "planning",
    "spline": "paths",
    "time_parts": "timing",
    "time_path": "timing",
    "tool_path": "paths",
    "transfer_times": "cell_checks",
}
__all__ = list(_MODULE_OF)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
        return globals()[name]
