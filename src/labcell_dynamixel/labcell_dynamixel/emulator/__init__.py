"""Servo chains on a pseudo-terminal, exact to the byte, for work and tests without hardware."""
