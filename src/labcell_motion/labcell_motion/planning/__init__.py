"""Collision-free paths, on which a held plate can stay level."""

from labcell_motion.planning.planner import plan_path

__all__ = ["plan_path"]
