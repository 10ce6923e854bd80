import asyncio
import json
import math

import numpy as np
import pytest

from labcell_control import Simulation, WorldError
from labcell_control.recording import MotionLog, write_motion
from labcell_control.saved_world import SavedWorld
from labcell_inputs import InputError
from labcell_motion.driver import ArmState
from labcell_motion.errors import DriverFault
from labcell_motion.trajectory import Trajectory
from labcell_runtime import VirtualClock


class Rig:
    def __init__(self, cell, snapshot=None):
        self.clock = VirtualClock()
        self.simulation = Simulation(cell, self.clock, snapshot=snapshot)
        self.arm, self.world, self.robot = self.simulation.arms["arm"], self.simulation.world, cell.arm().robot

    def swing(self, angle, seconds=4.0):
        goal = self.robot.named("home")
        goal[0] += angle
        return Trajectory(self.robot.joint_names, np.array([seconds]), goal[None], np.zeros((1, 6)))

    def run(self, *steps):
        async def all_steps():
            return [await step for step in steps]

        return self.clock.run(all_steps())[-1]


@pytest.fixture
def rig(bench):
    return Rig(bench)


def test_a_plate_is_carried_from_nest_to_nest(rig):
    rig.world.put("p", "input")
    grip = rig.run(rig.arm.grip(0.02))
    assert grip.stalled
    assert grip.opening == pytest.approx(0.08548)
    assert rig.world.contents() == {"arm": "p"}
    rig.run(rig.arm.follow(rig.swing(math.pi / 2)), rig.arm.grip(0.12))
    assert rig.world.contents() == {"output": "p"}


def test_a_gripper_that_is_a_centimetre_off_closes_on_nothing(rig):
    rig.world.put("p", "input")
    assert not rig.run(rig.arm.follow(rig.swing(0.015)), rig.arm.grip(0.02)).stalled
    assert rig.world.contents() == {"input": "p"}


@pytest.mark.parametrize(("angle", "occupant"), [(0.7, None), (math.pi / 2, "other")])
def test_a_plate_let_go_anywhere_but_a_free_nest_falls(rig, angle, occupant):
    rig.world.put("p", "input")
    if occupant:
        rig.world.put(occupant, "output")
    rig.run(rig.arm.grip(0.02), rig.arm.follow(rig.swing(angle)), rig.arm.grip(0.12))
    assert rig.world.dropped == ["p"]
    assert "p" not in rig.world.contents().values()


def test_the_world_refuses_what_cannot_be(rig):
    rig.world.put("p", "input")
    for change in (lambda: rig.world.put("q", "input"), lambda: rig.world.put("p", "output")):
        with pytest.raises(WorldError, match="p is in input"):
            change()
    with pytest.raises(WorldError, match="holds nothing"):
        rig.world.take("p", "output")


def test_a_cancelled_move_brakes_within_limits_and_holds(rig):
    async def cancel_half_way():
        motion = asyncio.ensure_future(rig.arm.follow(rig.swing(2.0, seconds=2.0)))
        await rig.clock.sleep(1.0)
        motion.cancel()
        await asyncio.wait([motion])
        stopped = rig.arm.read()
        await rig.clock.sleep(5.0)
        return stopped, rig.arm.read()

    stopped, later = rig.clock.run(cancel_half_way())
    assert 1.0 < stopped.positions[0] < 1.3
    assert later.positions == pytest.approx(stopped.positions)
    path = rig.arm.log.between(0, 3).positions[:, 0]
    assert np.abs(np.diff(path, 2)).max() * 100**2 < 1.1 * rig.robot.max_acceleration[0]


@pytest.mark.parametrize("moment", [0.2, 1.0, 1.7, 2.5, 3.3])
def test_a_plate_keeps_its_limit_while_the_arm_brakes(rig, bench, moment):
    async def cancel():
        await rig.arm.grip(0.02)
        began, motion = rig.clock.now(), asyncio.ensure_future(rig.arm.follow(rig.swing(3.0, seconds=3.6)))
        await rig.clock.sleep(moment)
        motion.cancel()
        await asyncio.wait([motion])
        return began

    rig.world.put("p", "input")
    began = rig.clock.run(cancel())
    assert rig.clock.now() < began + moment + 1
    x, y, _ = bench.nests["input"].pose[:3, 3]
    path = complex(x, y) * np.exp(1j * rig.arm.log.between(began, rig.clock.now() + 0.1).positions[:, 0])
    assert 1.0 < np.abs(np.diff(path, 2)).max() * 100**2 < 2.0


def test_a_new_goal_preempts_the_old(rig):
    async def two_goals():
        first = asyncio.ensure_future(rig.arm.follow(rig.swing(1.0)))
        await rig.clock.sleep(1.0)
        await rig.arm.follow(rig.swing(-0.5))
        with pytest.raises(DriverFault, match="newer goal"):
            await first

    rig.clock.run(two_goals())
    assert rig.arm.read().positions[0] == pytest.approx(-0.5)


def test_a_stamped_move_waits_for_its_start(rig):
    rig.run(rig.arm.follow(rig.swing(1.0), start_time=10.0))
    assert rig.clock.now() == pytest.approx(14.0)
    assert np.ptp(rig.arm.log.between(0, 10).positions[:, 0]) == 0


def test_a_motion_file_has_every_joint_of_the_cell_at_100_hz(rig, bench, tmp_path):
    rig.world.put("p", "input")
    rig.run(rig.arm.grip(0.02), rig.arm.follow(rig.swing(1.0)))
    write_motion(tmp_path, "m", bench, {"arm": rig.arm.log.between(0, rig.clock.now())})
    table = np.genfromtxt(tmp_path / "motions/m.csv", delimiter=",", names=True, deletechars="")
    assert table.dtype.names == ("time_s", "carrying", *(joint.name for joint in bench.model.movable))
    assert np.diff(table["time_s"]) == pytest.approx(0.01)
    assert (table["carrying"][0], table["carrying"][-1]) == (0, 1)
    share = np.clip((table["time_s"] - (rig.clock.now() - 4)) / 4, 0, 1)
    assert table["arm/joint_1"] == pytest.approx(3 * share**2 - 2 * share**3, abs=1e-6)


def test_a_full_log_keeps_its_newest_half(rig):
    log = MotionLog(rig.robot, capacity=100)
    for tick in range(1000):
        log.add(ArmState(tick / 100, np.full(6, tick / 100), np.ones(6)))
    assert log.between(9.5, 9.99).positions[:, 0] == pytest.approx(np.arange(950, 1000) / 100)


def test_the_world_comes_back_after_a_restart(rig, bench):
    rig.world.put("p", "input")
    rig.run(rig.arm.grip(0.02), rig.arm.follow(rig.swing(0.5)))
    again = Rig(bench, json.loads(json.dumps(rig.simulation.snapshot())))
    assert again.arm.read().holding
    again.run(again.arm.follow(again.swing(math.pi / 2)), again.arm.grip(0.12))
    assert again.world.contents() == {"output": "p"}


def test_a_version_1_simulation_file_opens(bench, tmp_path):
    (tmp_path / "simulation.json").write_text(
        '{"version": 1, "cell": "bench", "time": 7.5, "world": {"held": {"output": ["p", 0]}, "dropped": []},'
        ' "arms": {"arm": {"joint_1": 0.25}}}'
    )
    saved = SavedWorld(tmp_path, "bench")
    rig = Rig(bench, saved.snapshot)
    assert (saved.time, rig.world.contents(), rig.arm.read().positions[0]) == (7.5, {"output": "p"}, 0.25)
    with pytest.raises(InputError, match="already running"):
        SavedWorld(tmp_path, "bench")
