"""Kinematics, collision, paths, timing, pick and place."""
