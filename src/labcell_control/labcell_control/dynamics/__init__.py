"""What torques move an arm, and how an arm moves under torques."""

from labcell_control.dynamics.rigid_body import Dynamics, TorqueBudget
from labcell_control.dynamics.solids import solid

__all__ = ["Dynamics", "TorqueBudget", "solid"]
