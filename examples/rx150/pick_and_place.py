"""Carry a tube rack from one stand to the next, with the driver and the planner in this process and no ROS.

python examples/rx150/pick_and_place.py [PORT]    # by default, the emulator
"""

import asyncio
import sys

from labcell_description import load_cell
from labcell_dynamixel import connect
from labcell_inputs import LabcellError
from labcell_motion import MotionServer, MoveGoal
from labcell_runtime import StopLatch, WallClock


async def main(port: str) -> None:
    cell, clock = load_cell("rx150").with_driver("dynamixel", port), WallClock()
    with connect(cell, clock) as connection:
        arm = MotionServer(cell, "arm", connection.arms["arm"], clock, StopLatch())
        await arm.pick("input")
        await arm.place("mixer")
        await arm.move(MoveGoal(named="sleep", speed=0.5))
    print("The rack is on the mixer, and the arm is asleep.")


if __name__ == "__main__":
    try:
        asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "emulator"))
    except LabcellError as error:
        sys.exit(str(error))
