"""The mirror node and the arms' servers, over real ROS in one process."""

import asyncio

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState

from labcell_control import Simulation
from labcell_control.ros.arm_server import ArmServer
from labcell_control.ros.setpoints import NEWEST, REFUSED, SETPOINT
from labcell_description import load_cell
from labcell_description.shipped import locate
from labcell_mirror.ros.node import serve
from labcell_runtime import StopLatch, WallClock
from labcell_runtime.ros.calls import until
from labcell_runtime.ros.host import open_host


def served(host, cell):
    arms = Simulation(cell, clock := WallClock()).arms
    for name, arm in arms.items():
        ArmServer(host, cell.arms[name], arm, clock, StopLatch(), rate=50)
    return arms


def test_someone_elses_controller_follows_through_the_standard_topic(tmp_path, ros_domain):
    path = tmp_path / "cell.yaml"
    text = locate("cells", "rx150_pair").read_text().replace("driver: sim\n", "driver: external\n")
    path.write_text(f"{text}  stale_after: 2 s\n")

    async def main():
        async with open_host(
            "mirror", arguments=["--ros-args", "-p", f"cell:={path}", "-p", f"state:={tmp_path}"]
        ) as host:
            await serve(host)
            arms = served(host, load_cell("rx150_pair"))
            arms["leader"].steer(led := np.array([0.2, -0.2, 0.1, 0.0, 0.3]))
            await asyncio.wait_for(until(lambda: np.allclose(arms["follower"].read().positions, led, atol=1e-3)), 60)

    assert load_cell(path).arm("follower").driver == "external"
    asyncio.run(main())


def test_a_setpoint_that_is_far_or_malformed_is_refused_and_moves_nothing(ros_domain):
    async def main():
        async with open_host("arm") as host:
            arm, answers = served(host, load_cell("rx150"))["arm"], []
            names, publisher = arm.arm.robot.joint_names, host.publisher(JointState, f"arm/{SETPOINT}", NEWEST)
            host.subscribe(DiagnosticStatus, f"arm/{REFUSED}", lambda status: answers.append(status.message))
            for waist, words in ((2.0, "far from the arm"), (float("nan"), "finite position")):
                while not any(words in each for each in answers):
                    publisher.publish(JointState(name=names, position=[waist, 0.0, 0.0, 0.0, 0.0]))
                    await asyncio.sleep(0.05)
            return arm.read().positions

    assert not asyncio.run(asyncio.wait_for(main(), 60)).any()
