from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest

from labcell_control.dynamics import Dynamics, solid
from labcell_control.dynamics.parameters import read_parameters
from labcell_description import Shape, load_robot
from labcell_description.frames import pose
from labcell_description.shipped import shipped_names
from labcell_inputs import InputError
from labcell_inputs.units import GRAVITY
from testing.places import ROOT, shared_data


@pytest.fixture(scope="module")
def fanuc():
    return Dynamics(load_robot("r2000ic210f"))


def states(robot, count=20):
    random, size = np.random.default_rng(1), len(robot.joints)
    for _ in range(count):
        q = random.uniform(np.maximum(robot.lower, -3), np.minimum(robot.upper, 3))
        yield q, random.uniform(-1, 1, size), random.uniform(-3, 3, size)


def robot_file(folder, dynamics, urdf=ROOT / "urdf" / "tx2_90xl.urdf.xacro"):
    path = folder / "robot.yaml"
    path.write_text(f"urdf: {urdf}\ndynamics:\n  {dynamics}\n")
    return load_robot(path)


def test_torques_match_those_of_the_makers_urdf(fanuc):
    model = pin.buildModelFromUrdf(str(shared_data("urdf/r2000ic210f_fanuc_official.urdf")))
    model.gravity.linear = np.array([0, 0, -GRAVITY])
    data = model.createData()
    bare = Dynamics(replace(fanuc.robot, sections={}))
    for q, v, a in states(fanuc.robot):
        links_only = bare.inverse_dynamics(q, v, a) - bare.model.armature * a
        assert links_only == pytest.approx(pin.rnea(model, data, q, v, a), abs=1e-3)
    assert fanuc.max_effort == pytest.approx(model.effortLimit)


def test_energy_is_conserved_without_friction_and_lost_with_it(fanuc):
    def swing(dynamics):
        q, v, energies = np.radians([0, 30, 10, 20, -40, 0]), np.array([0.5, 0, 0, 1, 0, 1.0]), []
        for _ in range(2000):
            energies.append(dynamics.energy(q, v))
            q, v = dynamics.step(q, v, np.zeros(6), 0.001)
        return np.array(energies), v @ dynamics.mass_matrix(q) @ v / 2

    energies, kinetic = swing(fanuc.scaled(friction=0))
    assert kinetic > 500
    assert np.ptp(energies) < 1e-4 * kinetic
    energies, _ = swing(fanuc)
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize("name", shipped_names("robots"))
def test_forward_dynamics_undoes_inverse_dynamics(name):
    dynamics = Dynamics(load_robot(name))
    wrench = np.array([3, -2, 1, 0.1, 0.2, -0.3])
    for q, v, a in states(dynamics.robot, 5):
        torque = dynamics.inverse_dynamics(q, v, a, wrench)
        assert dynamics.forward_dynamics(q, v, torque, wrench) == pytest.approx(a, abs=1e-6)
        inertial = torque - dynamics.inverse_dynamics(q, v, 0 * a, wrench)
        assert dynamics.mass_matrix(q) @ a == pytest.approx(inertial, abs=1e-7)


def test_a_payload_at_rest_is_a_downward_force_at_the_tool(fanuc):
    loaded = fanuc.with_payload(solid([Shape("sphere", (0.1,))], 50.0))
    for q, v, _ in states(fanuc.robot):
        pulled = fanuc.inverse_dynamics(q, 0 * v, 0 * v, np.array([0, 0, -50 * GRAVITY, 0, 0, 0]))
        assert loaded.gravity(q) == pytest.approx(pulled, abs=1e-8)
    # With every joint at zero, the flange is 1.495 m ahead of joint 2.
    assert (loaded.gravity(np.zeros(6)) - fanuc.gravity(np.zeros(6)))[1] == pytest.approx(-50 * GRAVITY * 1.495)


def test_an_arm_on_the_ceiling_feels_gravity_the_other_way(fanuc):
    hanging = Dynamics(fanuc.robot, pose((0, 0, 4), (np.pi, 0, 0)))
    for q, _, _ in states(fanuc.robot, 3):
        assert hanging.gravity(q) == pytest.approx(-fanuc.gravity(q), abs=1e-8)


def test_friction_and_motor_inertia_are_those_of_the_robot_file(fanuc):
    assert fanuc.friction(np.array([-1.0, 0, 0, 0, 0, 2]))[[0, 1, 5]] == pytest.approx([-300 - 260, 0, 35 + 30])
    assert fanuc.mass_matrix(np.zeros(6))[5, 5] == pytest.approx(18 + 0.00275, abs=1e-6)


def test_the_torque_budget_leaves_room_for_friction(fanuc):
    budget = fanuc.budget(share=1.0)
    for q, v, a in states(fanuc.robot):
        friction = np.abs(fanuc.inverse_dynamics(q, v, a) - budget.inverse_dynamics(q, v, a))
        assert friction.min() > 0
        assert (friction <= fanuc.max_effort - budget.max_effort).all()


def test_inertias_are_estimated_from_the_total_mass_and_said_to_be(fanuc):
    robot = load_robot("tx2_90xl")
    assert sum(each.mass for each in read_parameters(robot).inertials.values()) == pytest.approx(119)
    assert "estimated from their shapes and a total mass of 119 kg" in Dynamics(robot).estimates[0]
    assert fanuc.estimates == ()


def test_two_halves_of_a_box_have_the_inertia_of_the_box():
    halves = [Shape("box", (0.4, 0.1, 0.2), pose((0, side * 0.1, 1), (np.pi / 2, 0, 0))) for side in (-1, 1)]
    whole, expected = solid(halves, 6.0), pin.Inertia.FromBox(6.0, 0.4, 0.4, 0.1)
    assert whole.pose[:3, 3] == pytest.approx([0, 0, 1])
    assert whole.inertia == pytest.approx(expected.inertia)


def test_a_bare_urdf_gets_masses_and_effort_limits_that_hold_it_up():
    dynamics = Dynamics(load_robot(shared_data("urdf/r2000ic210f.urdf")))
    assert len(dynamics.estimates) == 3
    for q, _, _ in states(dynamics.robot):
        assert (np.abs(dynamics.gravity(q)) < dynamics.max_effort).all()
        assert np.linalg.eigvalsh(dynamics.mass_matrix(q)).min() > 0


def test_continuous_and_mimic_joints_take_one_coordinate_between_them(tmp_path):
    def link(name):
        inertia = '<inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>'
        return f'<link name="{name}"><inertial><origin xyz="1 0 0"/><mass value="2"/>{inertia}</inertial></link>'

    def joint(name, parent, x, more=""):
        place = f'<parent link="{parent}"/><child link="{name}"/><origin xyz="{x} 0 0"/><axis xyz="0 1 0"/>'
        return f'<joint name="{name}" type="continuous">{place}<limit effort="99" velocity="1"/>{more}</joint>'

    level = joint("b", "a", 1, '<mimic joint="a" multiplier="-1"/>')
    urdf = tmp_path / "parallel.urdf"
    urdf.write_text(f'<robot name="p"><link name="base"/>{link("a")}{link("b")}{joint("a", "base", 0)}{level}</robot>')
    dynamics = Dynamics(robot_file(tmp_path, "motor_inertia: [1 kg m^2]", urdf))
    # The second link stays level, so both masses circle at 1 m.
    q, rest = np.array([0.5]), np.zeros(1)
    assert dynamics.mass_matrix(q)[0, 0] == pytest.approx(2 + 2 + 1)
    assert dynamics.forward_dynamics(q, rest, rest)[0] == pytest.approx(4 * GRAVITY * np.cos(0.5) / 5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mass: 119", "has no unit"),
        ("friction: [1 N m, 2 N m]", "2 values for 6 joints"),
        ("friction: [1 N m, 1 N m, 1 N m, 1 N m, 1 N m, -1 N m]", "negative"),
        ("damping: [1 N m, 1 N m, 1 N m, 1 N m, 1 N m, 1 N m]", "not a unit of damping"),
    ],
)
def test_a_wrong_dynamics_section_is_refused_at_its_line(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"robot.yaml:3: .*{words}"):
        Dynamics(robot_file(tmp_path, line))
