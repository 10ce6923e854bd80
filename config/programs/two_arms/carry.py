"""Both arms take a bar by its ends, and carry it over the post to the other rest, turning it on the way."""

from labcell_program import Point, Workcell, deg, mm

LIFT = 120 * mm


def main(cell: Workcell) -> None:
    arms = cell.arm("left"), cell.arm("right")
    with cell.together():
        for arm in arms:
            end = Point(f"{arm.name}_bar_end")
            arm.ptp(end.offset(z=60 * mm), blend=30 * mm)
            arm.line(end, speed=120 * mm)
    for arm in arms:
        if not arm.grip():
            raise RuntimeError(f"{arm.name} found no bar to grip")

    bar = cell.between(arms)
    through = [
        bar.offset(z=LIFT),
        bar.offset(x=-110 * mm, y=30 * mm, z=LIFT, yaw=20 * deg),
        bar.offset(x=-230 * mm, y=-30 * mm, z=LIFT, yaw=-20 * deg),
        bar.offset(x=-340 * mm, z=LIFT),
        bar.offset(x=-340 * mm),
    ]
    cell.carry(arms, through, speed=200 * mm, blend=45 * mm)

    for arm in arms:
        arm.release()
    with cell.together():
        for arm in arms:
            arm.line(arm.here().offset(z=60 * mm), speed=120 * mm, blend=30 * mm)
            arm.ptp("home")
