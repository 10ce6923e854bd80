"""Drivers of stations: one interface for each kind, met by simulators, real devices and people."""
