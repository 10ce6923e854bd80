"""Trajectory following, dynamics, torque control, the simulated arm."""
