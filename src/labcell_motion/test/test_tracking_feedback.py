"""An arm's desired joints, overheard from a real action's feedback."""

import asyncio

import numpy as np
import pytest
from trajectory_msgs.msg import JointTrajectoryPoint

from control_msgs.action import FollowJointTrajectory
from labcell_description import load_cell
from labcell_motion.driver import ArmState
from labcell_motion.ros.tracking import Tracking
from labcell_runtime.ros.calls import ActionCaller, serve_action, until
from labcell_runtime.ros.host import open_host

ACTION = "arm/arm_controller/follow_joint_trajectory"


def test_the_controllers_error_gives_the_desired_joints_while_a_goal_lasts(ros_domain):
    arm = load_cell("rx150").arm()
    state, heard = ArmState(0.0, np.ones(5), np.zeros(5)), []
    feedback = FollowJointTrajectory.Feedback(
        joint_names=list(reversed(arm.robot.joint_names)),
        desired=JointTrajectoryPoint(positions=[0.5, 0.5, 0.5, 0.5, 0.6]),
        actual=JointTrajectoryPoint(positions=[0.5] * 5),
    )

    async def main():
        async with open_host("listener") as host, asyncio.timeout(90):
            tracking = Tracking(host, arm)
            assert tracking.desired(state) is None

            async def follow(_, send):
                while (desired := tracking.desired(state)) is None:
                    send(feedback)
                    await asyncio.sleep(0.01)
                heard.append(desired)
                return FollowJointTrajectory.Result()

            serve_action(host, FollowJointTrajectory, ACTION, follow)
            await ActionCaller(host, FollowJointTrajectory, ACTION).call(FollowJointTrajectory.Goal())
            await until(lambda: tracking.desired(state) is None)

    asyncio.run(main())
    assert heard == [pytest.approx([1.1, 1, 1, 1, 1])]
