"""Dynamixel bus, servo tables, emulator and set-up tools."""
