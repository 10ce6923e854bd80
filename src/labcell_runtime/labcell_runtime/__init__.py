"""Clocks, the stop latch, and the bridge between asyncio and ROS that every node stands on."""

from labcell_runtime.clocks import Clock, SimulatedClock, SteppedClock, WallClock
from labcell_runtime.errors import PeerLost, Stopped
from labcell_runtime.stop import StopLatch
from labcell_runtime.virtual import VirtualClock

__all__ = ["Clock", "PeerLost", "SimulatedClock", "SteppedClock", "StopLatch", "Stopped", "VirtualClock", "WallClock"]
