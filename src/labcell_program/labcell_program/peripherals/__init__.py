"""Simulated machines round an arm. They read outputs, act on parts, and answer on inputs."""

from labcell_program.peripherals.base import Peripheral, PeripheralSpec
from labcell_program.peripherals.kinds import install_peripherals

__all__ = ["Peripheral", "PeripheralSpec", "install_peripherals"]
