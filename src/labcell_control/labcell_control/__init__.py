"""Trajectory following, dynamics, torque control, the simulated arm."""

from labcell_control.sim_arm import SimArm
from labcell_control.simulation import Simulation
from labcell_control.world import World, WorldError

__all__ = ["SimArm", "Simulation", "World", "WorldError"]
