"""Geometric paths in joint space: point to point, lines, arcs, splines and blends."""

from labcell_motion.paths.blending import blend
from labcell_motion.paths.joint_paths import joint_path, spline
from labcell_motion.paths.path import Path
from labcell_motion.paths.tool_paths import arc, line, tool_path

__all__ = ["Path", "arc", "blend", "joint_path", "line", "spline", "tool_path"]
