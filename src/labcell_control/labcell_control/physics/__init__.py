"""The `physics` driver: an arm that is moved by torques, and the controllers that command them."""

from labcell_control.physics.controllers import PERIOD, ComputedTorque, Gains, WorkspaceControl
from labcell_control.physics.plant import TorquePlant
from labcell_control.physics.settings import PhysicsSettings

__all__ = ["PERIOD", "ComputedTorque", "Gains", "PhysicsSettings", "TorquePlant", "WorkspaceControl"]
