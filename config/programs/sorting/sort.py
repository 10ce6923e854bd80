"""Sort a stack of plastic, metal and charged cylinders, and label each.

The inductive sensor sees only the second-lowest item. While the piston is out the stack stands on it, so that is
then the item which comes next. The first item cannot be seen that way, and goes back on top. It goes back before
the piston does, so that even the only item of a stack comes to lie in front of the sensor.
"""

from labcell_program import Arm, Point, WaitTimedOut, Workcell, mm

PLACES = 2  # for each class
STROKES = 3  # that a jammed piston is given
TRAVEL_HEIGHT = 100 * mm  # of the tool between stations
SLOW, BLEND = 250 * mm, 35 * mm


class Dropped(Exception):
    pass


def main(cell: Workcell) -> None:
    arm = cell.arm()
    cell.set_output("running")
    arm.release()
    go_home(arm)
    try:
        sort_stack(cell, arm)
    except Dropped:
        go_home(arm)  # no sensor says where the item lies, and the arm could run into it at any station
        raise
    retract(cell)
    go_home(arm)
    if cell.output("belt"):
        cell.wait(2.0)  # until the last item is in the bin
    cell.set_output("belt", False)
    cell.set_output("running", False)
    cell.set_output("finished")


def sort_stack(cell: Workcell, arm: Arm) -> None:
    if not feed(cell):
        cell.note("The stack is empty.")
        return
    pick(cell, arm)
    put_back(cell, arm)
    filled = {"plastic": 0, "metal": 0, "charged": 0}
    while True:
        metal = cell.input("second_is_metal")
        if not feed(cell):
            return
        pick(cell, arm)
        kind = "plastic" if not metal else "charged" if is_charged(cell, arm) else "metal"
        label(cell, arm, "metal" if metal else "plastic")
        if filled[kind] < PLACES:
            filled[kind] += 1
            put_down(cell, arm, f"{kind}_{filled[kind]}")
        else:
            send_out(cell, arm, kind)


def feed(cell: Workcell) -> bool:
    """Push out the lowest item, and leave the piston out. False if the stack is empty."""
    for stroke in range(1, STROKES + 1):
        retract(cell)
        cell.set_output("piston")
        try:
            cell.wait_for("piston_out", timeout=1.5)
        except WaitTimedOut:
            if stroke == STROKES:
                raise
            cell.note("The piston is stuck. Trying again.")
        else:
            break
    return cell.input("item_present")


def retract(cell: Workcell) -> None:
    cell.set_output("piston", False)
    cell.wait_for("piston_back")


def pick(cell: Workcell, arm: Arm) -> None:
    visit(arm, "pick")
    arm.grip()
    check_grip(cell)


def put_back(cell: Workcell, arm: Arm) -> None:
    above = Point("stack_top").offset(z=15 * mm)
    arm.line(at_height(arm, Point("pick"), arm.pose(above)[2, 3]), speed=SLOW, blend=10 * mm)
    arm.line(above, speed=SLOW, blend=5 * mm)
    arm.line("stack_top", speed=SLOW)
    check_grip(cell)
    arm.release()
    arm.line(above, speed=SLOW, blend=5 * mm)
    arm.line(at_height(arm, Point("pick"), arm.pose(above)[2, 3]), speed=SLOW)


def is_charged(cell: Workcell, arm: Arm) -> bool:
    """The sensor reads one polarity only, so an item that shows no charge is tried the other way round too."""
    visit(arm, "charge_sensor")
    cell.wait(0.1)
    check_grip(cell)
    if not cell.input("charged"):
        arm.ptp("charge_sensor_turned")
        cell.wait(0.1)
    check_grip(cell)
    return cell.input("charged")


def label(cell: Workcell, arm: Arm, material: str) -> None:
    visit(arm, f"{material}_labeller")
    check_grip(cell)
    cell.set_output(f"label_{material}")
    cell.wait_for(f"{material}_labelled")
    cell.set_output(f"label_{material}", False)


def put_down(cell: Workcell, arm: Arm, place: str) -> None:
    visit(arm, place)
    check_grip(cell)
    arm.release()


def send_out(cell: Workcell, arm: Arm, kind: str) -> None:
    cell.note(f"No place is free for a {kind} item. It goes out on the belt.")
    cell.set_output("attention")
    cell.set_output("belt", False)
    put_down(cell, arm, "belt")
    rise(arm)
    cell.set_output("belt")


def check_grip(cell: Workcell) -> None:
    if not cell.input("item_gripped"):
        raise Dropped("the gripper has lost its item. Find it, empty the tray, and start again.")


def go_home(arm: Arm) -> None:
    rise(arm)
    arm.ptp("home")


def visit(arm: Arm, name: str) -> None:
    """Straight up, point to point to above the station, and straight down."""
    rise(arm)
    arm.ptp(at_height(arm, Point(name), TRAVEL_HEIGHT), blend=BLEND)
    arm.line(name, speed=SLOW)


def rise(arm: Arm) -> None:
    if arm.pose()[2, 3] < TRAVEL_HEIGHT - 1 * mm:
        arm.line(at_height(arm, arm.here(), TRAVEL_HEIGHT), speed=SLOW, blend=BLEND)


def at_height(arm: Arm, point: Point, height: float) -> Point:
    return point.offset(z=height - arm.pose(point)[2, 3])
