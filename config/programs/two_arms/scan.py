"""The left arm holds a circuit board at three tilts. At each, the right arm scans its face in stripes."""

import math

import numpy as np

from labcell_program import Arm, Point, Workcell, deg, mm

TILTS = (10 * deg, 25 * deg, 40 * deg)
STRIPES = (-30 * mm, 0, 30 * mm)  # across the board
NEAR, FAR = 45 * mm, 110 * mm  # along the board, from the left gripper
STAND_OFF = 20 * mm


def main(cell: Workcell) -> None:
    left, right = cell.arm("left"), cell.arm("right")
    board = Point("board")
    before = board.offset(z=-30 * mm, frame="tool")
    left.ptp(before.offset(z=60 * mm), blend=30 * mm)
    left.line(before, blend=10 * mm)
    left.line(board, speed=100 * mm)
    if not left.grip():
        raise RuntimeError("there is no board on the stand")
    left.line(board.offset(z=60 * mm), speed=100 * mm, blend=30 * mm)
    left.ptp("present")

    for tilt in TILTS:
        held = Point("present").offset(roll=tilt)
        stripes = [stripe(left, right, held, across) for across in STRIPES]
        with cell.together():
            left.ptp(held, speed=0.5)
            right.ptp(lifted(stripes[0][0]), speed=0.5)
        for start, end in stripes:
            right.ptp(start, speed=0.5)
            cell.set_output("scanning")
            right.line(end, speed=80 * mm)
            cell.set_output("scanning", False)
        right.line(lifted(stripes[-1][1]))

    right.ptp("home")
    left.ptp("present", blend=20 * mm)
    left.ptp(board.offset(z=60 * mm), blend=30 * mm)
    left.line(board, speed=100 * mm)
    left.release()
    left.line(before, speed=100 * mm, blend=10 * mm)
    left.line(before.offset(z=60 * mm), blend=30 * mm)
    left.ptp("home")


def stripe(left: Arm, right: Arm, held: Point, across: float) -> tuple[Point, Point]:
    """Where the right tool starts and ends a stripe, pointing at the board.

    Five joints keep the tool in the upright plane through the arm's base. So the stripes fan out from that base,
    and the tool is as square to the board as that plane allows.
    """
    gripper = left.pose(held)
    along = gripper[:3, 2]
    sideways = np.cross(along, (0, 0, 1)) / math.hypot(*along[:2])
    normal = np.cross(sideways, along)
    middle = gripper[:3, 3] + along * (NEAR + FAR) / 2 + sideways * across + normal * STAND_OFF
    outward = (middle - right.base[:3, 3]) * (1, 1, 0)
    side = np.cross((0, 0, 1), outward) / np.linalg.norm(outward)
    direction = np.cross(side, normal) / np.linalg.norm(np.cross(side, normal))
    pointing = np.cross(side, direction)

    def at(distance: float) -> Point:
        tool = np.eye(4)
        tool[:3] = np.column_stack([np.cross(-side, pointing), -side, pointing, middle + direction * distance])
        return Point.of_pose(tool)

    return at((NEAR - FAR) / 2), at((FAR - NEAR) / 2)


def lifted(point: Point) -> Point:
    return point.offset(z=-30 * mm, frame="tool")
