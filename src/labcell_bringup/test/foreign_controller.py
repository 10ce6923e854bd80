"""Someone else's trajectory controller, in plain rclpy: `foreign_controller.py NAME=RADIANS...`. It uses no labcell.

It moves along straight lines between a goal's points, in real time, and prints each goal that it has finished.
"""

import contextlib
import sys
import time

import numpy as np
import rclpy
from rclpy.action import ActionServer, GoalResponse
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future
from sensor_msgs.msg import JointState

from control_msgs.action import FollowJointTrajectory

joints = {name: float(value) for name, value in (word.split("=") for word in sys.argv[1:])}
under_way = []


def accept(goal):
    return GoalResponse.ACCEPT if set(goal.trajectory.joint_names) == set(joints) else GoalResponse.REJECT


async def execute(handle):
    trajectory, arrived = handle.request.trajectory, Future(executor=executor)
    times = [
        time.monotonic() + each.time_from_start.sec + each.time_from_start.nanosec / 1e9 for each in trajectory.points
    ]
    columns = np.array([each.positions for each in trajectory.points]).T
    under_way.append((times, dict(zip(trajectory.joint_names, columns, strict=True)), arrived))
    await arrived
    handle.succeed()
    print("reached", *(f"{name}={value:.6f}" for name, value in sorted(joints.items())), flush=True)
    return FollowJointTrajectory.Result()


def tick():
    now = time.monotonic()
    for times, columns, _ in under_way:
        joints.update({name: float(np.interp(now, times, column)) for name, column in columns.items()})
    state = JointState(name=list(joints), position=list(joints.values()))
    state.header.stamp = node.get_clock().now().to_msg()
    states.publish(state)
    if under_way and now >= under_way[0][0][-1]:
        under_way.pop()[2].set_result(None)


rclpy.init()
node, executor = rclpy.create_node("foreign_controller"), SingleThreadedExecutor()
states = node.create_publisher(JointState, "/joint_states", 10)
server = ActionServer(
    node, FollowJointTrajectory, "/joint_trajectory_controller/follow_joint_trajectory", execute, goal_callback=accept
)
node.create_timer(0.02, tick)
executor.add_node(node)
print("serving", flush=True)
with contextlib.suppress(KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
    executor.spin()
