import asyncio
from dataclasses import replace

import numpy as np
import pytest

from labcell_control import Simulation
from labcell_control.dynamics import Dynamics, solid
from labcell_control.physics import PERIOD, Gains, PhysicsSettings, WorkspaceControl
from labcell_description import Shape, load_cell, load_robot
from labcell_description.frames import pose
from labcell_description.shipped import shipped_names
from labcell_inputs import InputError, validate
from labcell_motion.errors import DriverFault
from labcell_motion.trajectory import Trajectory
from labcell_runtime import VirtualClock
from testing import tracking

CONTROLLERS = ("computed_torque", "workspace")
EXACT = PhysicsSettings()
WRONG = validate(PhysicsSettings, {"plant": {"mass": "110 %"}, "model": {"friction": "0 %"}})


@pytest.fixture(scope="module")
def fanuc():
    gripper = solid([Shape("box", (0.3, 0.3, 0.658), pose((0, 0, 0.329)))], 25.0)
    return Dynamics(load_robot("r2000ic210f")).with_payload(gripper)


def move(robot, start, goal, duration):
    rest = np.zeros((2, len(start)))
    return Trajectory(robot.joint_names, np.array([0.0, duration]), np.array([start, goal]), rest, rest)


def cell_of(folder, robot, physics="{}"):
    path = folder / "cell.yaml"
    path.write_text(f"arms:\n  arm:\n    robot: {robot}\n    driver: physics\n    physics: {physics}\n")
    return load_cell(path)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_circle_is_tracked_to_a_tenth_of_a_millimetre_and_to_one_with_a_wrong_model(fanuc, controller):
    home = fanuc.robot.named("home")
    errors = []
    for settings in (EXACT, WRONG):
        _, actual, desired = tracking.follow(
            settings.build(fanuc, home, controller), tracking.circle(fanuc.robot, home)
        )
        errors.append(np.linalg.norm(actual - desired, axis=1).max())
    assert errors[0] < 1e-4
    assert 5 * errors[0] < errors[1] < 1e-3


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_half_metre_step_settles_without_overshoot_or_saturation(fanuc, controller):
    home = fanuc.robot.named("home")
    found = tracking.step(EXACT.build(fanuc, home, controller), home, (0.3, 0.0, -0.4))
    assert found["settling_s"] < 1.5
    assert found["overshoot"] < 1e-6
    assert found["effort_share"] < 1
    assert (found["sideways"] < 0.005) == (controller == "workspace")


def test_a_small_error_decays_as_the_bandwidth_says(fanuc):
    home = fanuc.robot.named("home")
    for hertz in (2, 5):
        plant = validate(PhysicsSettings, {"bandwidth": f"{hertz} Hz"}).build(fanuc.scaled(friction=0), home)
        samples, _, _ = tracking.follow(plant, Trajectory(fanuc.robot.joint_names, np.zeros(1), home[None] + 1e-3), 0.2)
        phase = 2 * np.pi * hertz * np.arange(200) * PERIOD
        assert (samples.desired - samples.positions)[:, 1] == pytest.approx(
            1e-3 * (1 + phase) * np.exp(-phase), abs=2e-5
        )


def test_a_reading_is_the_same_however_often_the_arm_is_read(fanuc):
    home, times = fanuc.robot.named("home"), 0.1 + np.arange(300) * PERIOD + 1e-12
    once, often = (EXACT.build(fanuc, home) for _ in range(2))
    for plant in (once, often):
        plant.command(move(fanuc.robot, home, home + 0.1, 0.5), 0.0)
    one_by_one = np.vstack([often.advance(times[[index]]).velocities for index in range(len(times))])
    assert one_by_one == pytest.approx(once.advance(times).velocities, abs=1e-9)
    assert one_by_one.min() > 0.1


def test_workspace_control_passes_through_a_wrist_singularity(fanuc):
    start, goal = np.radians([[0, 10, 0, 20, -25, 0], [15, 0, 10, 0, 25, 30]])
    plant = WRONG.build(fanuc, start, "workspace")
    samples, actual, desired = tracking.follow(plant, move(fanuc.robot, start, goal, 1.5))
    assert plant.fault is None
    assert np.linalg.norm(actual - desired, axis=1).max() < 1e-3
    assert (np.abs(samples.efforts) < 0.5 * fanuc.max_effort).all()


def test_workspace_control_stretches_calmly_towards_a_pose_out_of_reach(fanuc):
    control, q, v = WorkspaceControl(fanuc, Gains()), np.radians([0, 30, 30, 0, -30, 0]), np.zeros(6)
    target = pose((3.2, 0, 1.5), (np.pi, -np.pi / 2, 0))
    for _ in range(3000):
        torque = control.reach(q, v, target)
        q, v = fanuc.step(q, v, torque, PERIOD)
        assert (np.abs(torque) < fanuc.max_effort).all()
        assert (np.abs(v) <= 1.01 * fanuc.robot.max_speed).all()
    assert np.degrees(q[2]) == pytest.approx(80.03, abs=1)  # the stretched elbow
    assert np.abs(v).max() < 0.05


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("name", shipped_names("robots"))
def test_every_shipped_arm_reaches_its_goal_under_torque_control(tmp_path, name, controller):
    cell, clock = cell_of(tmp_path, name, f"{{controller: {controller}, plant: {{mass: 110 %}}}}"), VirtualClock()
    robot = cell.arm().robot
    home = robot.named("home")
    goal = home + np.where(home + 0.15 < robot.upper, 0.15, -0.15)

    async def main():
        arm = Simulation(cell, clock).arms["arm"]
        await arm.follow(move(robot, home, goal, 0.5))
        return await arm.state(), arm.log.between(0, clock.now())

    state, recording = clock.run(main())
    assert state.positions == pytest.approx(goal, abs=2e-5)
    assert not state.velocities.any()
    assert state.efforts.any()
    assert 0 < np.abs(recording.positions - recording.desired).max() < 2e-3


def test_a_resting_arm_takes_no_steps_and_stays_where_it_is(tmp_path, monkeypatch):
    cell, clock = cell_of(tmp_path, "r2000ic210f"), VirtualClock()
    robot, steps, real = cell.arm().robot, [], Dynamics.step
    monkeypatch.setattr(Dynamics, "step", lambda *arguments: steps.append(1) or real(*arguments))

    async def main():
        arm = Simulation(cell, clock).arms["arm"]
        await clock.sleep(86400)
        await arm.follow(move(robot, robot.named("home"), robot.named("home") + 0.1, 0.5), clock.now() + 3600)
        before = await arm.state()
        await clock.sleep(86400)
        return before, await arm.state()

    before, after = clock.run(main())
    assert 500 <= len(steps) < 700
    assert (before.positions == after.positions).all()


def test_a_move_beyond_the_effort_limits_faults_and_the_brakes_hold(tmp_path):
    cell, clock = cell_of(tmp_path, "r2000ic210f"), VirtualClock()
    weak = replace(
        cell.arm().robot, joints=(replace(cell.arm().robot.joints[0], max_effort=1000.0), *cell.arm().robot.joints[1:])
    )
    cell = replace(cell, arms={"arm": replace(cell.arm(), robot=weak)})
    home, turn = weak.named("home"), np.eye(6)[0]

    async def main():
        arm = Simulation(cell, clock).arms["arm"]
        with pytest.raises(DriverFault, match=r"joint_1 is .* off its path.* limit of 1000 N m") as fault:
            await arm.follow(move(weak, home, home + turn, 1.2))
        held = await arm.state()
        await arm.follow(move(weak, held.positions, home, 2.0))
        return fault.value, held, await arm.state()

    fault, held, after = clock.run(main())
    assert fault.code == DriverFault.PATH_TOLERANCE_VIOLATED
    assert 0 < held.positions[0] < 0.1
    assert not held.velocities.any()
    assert after.positions == pytest.approx(home, abs=2e-5)


def test_a_streamed_setpoint_far_away_is_reached_within_the_speed_limits(tmp_path):
    cell, clock = cell_of(tmp_path, "r2000ic210f"), VirtualClock()
    robot = cell.arm().robot

    async def main():
        arm = Simulation(cell, clock).arms["arm"]
        arm.steer(robot.named("home") + np.eye(6)[0] * 2.5)
        await clock.sleep(5)
        return arm.log.between(0, 5).positions[:, 0]

    waist = clock.run(main())
    assert waist[-1] == pytest.approx(2.5, abs=2e-5)
    assert 0.9 < 100 * np.diff(waist).max() / robot.max_speed[0] < 1.001


def test_cancelling_brakes_the_arm_on_its_path(tmp_path):
    cell, clock = cell_of(tmp_path, "r2000ic210f"), VirtualClock()
    robot = cell.arm().robot
    home = robot.named("home")

    async def main():
        arm = Simulation(cell, clock).arms["arm"]
        motion = asyncio.ensure_future(arm.follow(move(robot, home, home + 0.5, 2.0)))
        await clock.sleep(0.8)
        motion.cancel()
        await asyncio.wait([motion])
        return await arm.state()

    state = clock.run(main())
    assert not state.velocities.any()
    assert 0.15 < state.positions[0] < 0.3
    assert np.ptp(state.positions - home) < 1e-4


@pytest.mark.parametrize(
    ("physics", "words"),
    [
        ("{controller: workspce}", 'Did you mean "workspace"'),
        ("{bandwidth: 500 Hz}", "50"),
        ("{plant: {mass: 1.1}}", "no unit"),
    ],
)
def test_a_wrong_physics_section_is_refused_at_its_line(tmp_path, physics, words):
    with pytest.raises(InputError, match=rf"cell.yaml:5: .*{words}"):
        Simulation(cell_of(tmp_path, "r2000ic210f", physics), VirtualClock())
