"""Both arms touch one goal, three times each. Neither knows of the other: each waits while the other is in its way."""

from functools import partial

from labcell_program import Arm, Point, Workcell, mm


def main(cell: Workcell) -> None:
    cell.parallel(*(partial(touch_goal, cell, cell.arm(name)) for name in ("left", "right")))


def touch_goal(cell: Workcell, arm: Arm) -> None:
    goal = Point(f"{arm.name}_goal")
    above = goal.offset(z=50 * mm)
    for _ in range(3):
        arm.ptp(above, blend=25 * mm)
        arm.line(goal, speed=150 * mm)
        cell.wait(0.5)
        arm.line(above, speed=150 * mm, blend=25 * mm)
        arm.ptp("home")
