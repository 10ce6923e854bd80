"""Whether an arm keeps clear of its cell, itself and other arms, at one posture or along a whole motion."""

from labcell_motion.collision.convex import distance
from labcell_motion.collision.scene import Scene
from labcell_motion.collision.together import check_together

__all__ = ["Scene", "check_together", "distance"]
