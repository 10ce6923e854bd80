"""Forward and inverse kinematics of any serial chain. Importing this loads numba and the compiled kernels."""

from labcell_motion.kinematics.api import Kinematics
from labcell_motion.kinematics.chain import Match, Solver

__all__ = ["Kinematics", "Match", "Solver"]
