import math
import subprocess

import numpy as np
import pinocchio
import pytest
import trimesh

from labcell_description import load_robot, to_urdf
from labcell_description.frames import inverse, pose
from labcell_description.shipped import shipped_names
from labcell_inputs import InputError
from testing.places import shared_data

LIMIT = '<limit lower="-2" upper="2" velocity="1" effort="1"/>'


def urdf(folder, *joints, link="", more=""):
    """Each joint is (type, inner XML); they make a row from l0. `link` goes into l1. Joint n is on line 3 + n."""
    links = "".join(f'<link name="l{n}">{link * (n == 1)}</link>' for n in range(len(joints) + 1))
    rows = "".join(
        f'\n<joint name="j{n}" type="{kind}"><parent link="l{n}"/><child link="l{n + 1}"/>{inner}</joint>'
        for n, (kind, inner) in enumerate(joints)
    )
    (folder / "arm.urdf").write_text(f'<robot name="arm">\n{links}{rows}{more}</robot>')
    return folder / "arm.urdf"


def tip_pose(robot, q):
    return robot.model.link_poses(dict(zip(robot.joint_names, q, strict=True)))[robot.tip]


@pytest.mark.parametrize("name", shipped_names("robots"))
def test_shipped_robots_pass_check_urdf_and_read_back_the_same(name, tmp_path):
    robot, path = load_robot(name), tmp_path / "plain.urdf"
    path.write_text(to_urdf(robot.model))
    assert "Successfully Parsed" in subprocess.check_output(["check_urdf", path], text=True)
    again, home = load_robot(path, robot.tip), robot.named("home")
    assert again.joint_names == robot.joint_names
    np.testing.assert_allclose(tip_pose(again, home), tip_pose(robot, home), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "tip", "joints"),
    [
        ("epson_gx8_c653s", "j4_link", 4),
        ("r2000ic210f", "tool0", 6),
        ("r2000ic210f_fanuc_official", "ee_link", 6),
        ("rx150", "rx150/ee_gripper_link", 5),
        ("tx2_90xl", "tool0", 6),
        ("ur5e", "tool0", 6),
    ],
)
def test_makers_files_load_quietly_with_their_usual_tip(name, tip, joints, capfd):
    robot = load_robot(shared_data(f"urdf/{name}.urdf"))
    assert (robot.tip, len(robot.joints)) == (tip, joints)
    assert capfd.readouterr() == ("", "")


def test_unknown_tags_are_passed_over_quietly(tmp_path, capfd):
    more = '<gazebo reference="l1"><mu>1</mu></gazebo><ros2_control name="c"><joint name="j0"/></ros2_control>'
    path = urdf(tmp_path, ("revolute", LIMIT + '<dynamics damping="1" K="7"/>'), link="<contact/>", more=more)
    assert load_robot(path).joint_names == ("j0",)
    assert capfd.readouterr() == ("", "")


def dh_step(convention, theta, d, a, alpha):
    ct, st, ca, sa = math.cos(theta), math.sin(theta), math.cos(alpha), math.sin(alpha)
    if convention == "standard":
        return [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d], [0, 0, 0, 1]]
    return [[ct, -st, 0, a], [st * ca, ct * ca, -sa, -d * sa], [st * sa, ct * sa, ca, d * ca], [0, 0, 0, 1]]


@pytest.mark.parametrize("convention", ["standard", "modified"])
@pytest.mark.parametrize("seed", range(3))
def test_dh_tables_give_the_textbook_product(convention, seed, tmp_path):
    random = np.random.default_rng(seed)
    text, expected, q = f"dh:\n  convention: {convention}\n  rows:\n", np.eye(4), random.uniform(-1, 1, 5)
    for index, (theta, d, a, alpha) in enumerate(random.uniform(-2, 2, (5, 4)).round(5)):
        slides = index == seed
        text += f"  - {{theta: {theta} rad, d: {d} m, a: {a} m, alpha: {alpha} rad"
        text += ", type: prismatic, limits: [-1 m, 1 m]}\n" if slides else "}\n"
        expected = expected @ dh_step(convention, theta + q[index] * (not slides), d + q[index] * slides, a, alpha)
    (tmp_path / "arm.yaml").write_text(text + "tool: {xyz: [0 mm, 10 mm, 50 mm], rpy: [90 deg, 0, 0]}\n")
    robot = load_robot(tmp_path / "arm.yaml")
    assert [joint.kind for joint in robot.joints].count("continuous") == 4
    np.testing.assert_allclose(tip_pose(robot, q), expected @ pose((0, 0.01, 0.05), (math.pi / 2, 0, 0)), atol=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [("{d: 300}", "has no unit"), ("{type: prismatic}", "needs limits"), ("{alpah: 90 deg}", 'Did you mean "alpha"')],
)
def test_a_bad_dh_row_is_refused_at_its_line(row, message, tmp_path):
    (tmp_path / "arm.yaml").write_text(f"dh:\n  convention: standard\n  rows:\n  - {{a: 1 m}}\n  - {row}\n")
    with pytest.raises(InputError, match=rf"arm\.yaml:5: .*{message}"):
        load_robot(tmp_path / "arm.yaml")


def test_mimics_follow_their_leader_through_other_mimics(tmp_path):
    step = f'<origin xyz="1 0 0"/><axis xyz="0 0 1"/>{LIMIT}'
    second, third = (
        '<mimic joint="j0" multiplier="-2" offset="0.1"/>',
        '<mimic joint="j1" multiplier="3" offset="0.2"/>',
    )
    robot = load_robot(urdf(tmp_path, ("revolute", step), ("revolute", step + second), ("revolute", step + third)))
    assert robot.joint_names == ("j0",)
    assert robot.model.joint_values({"j0": 0.3}) == pytest.approx({"j0": 0.3, "j1": -0.5, "j2": -1.3})
    model = pinocchio.buildModelFromXML(to_urdf(robot.model), mimic=True)
    data = model.createData()
    pinocchio.framesForwardKinematics(model, data, np.array([0.3]))
    np.testing.assert_allclose(tip_pose(robot, [0.3]), data.oMf[model.getFrameId("l3")].homogeneous, atol=1e-12)


@pytest.mark.parametrize(
    ("joint", "message"),
    [
        (("revolute", LIMIT + '<mimic joint="j1"/>'), "cannot mimic"),
        (("revolute", LIMIT + '<mimic joint="absent"/>'), "cannot mimic"),
        (("revolute", ""), "needs a <limit>"),
        (("revolute", LIMIT + '<axis xyz="0 0 0"/>'), "axis is zero"),
        (("revolute", LIMIT + '<origin xyz="0 nan 0"/>'), "finite number"),
        (("floating", ""), "not supported"),
    ],
)
def test_a_bad_joint_is_refused_at_its_line(joint, message, tmp_path):
    with pytest.raises(InputError, match=rf"arm\.urdf:4: .*{message}"):
        load_robot(urdf(tmp_path, ("continuous", ""), joint))


def test_another_tip_shortens_the_chain_and_a_wrong_one_is_refused():
    robot = load_robot("tx2_90xl", tip="link_3")
    np.testing.assert_array_equal(robot.named("home"), load_robot("tx2_90xl").named("home")[:3])
    with pytest.raises(InputError, match='Did you mean "tool0"'):
        load_robot("tx2_90xl", tip="tool")
    with pytest.raises(InputError, match="no joint moves"):
        load_robot("tx2_90xl", tip="base_link")


@pytest.mark.parametrize(
    ("mesh", "suffix", "kind", "looseness"),
    [
        (trimesh.creation.box((40, 60, 300)), "stl", "box", 1.01),
        (trimesh.creation.cylinder(30, 400, sections=48), "obj", "cylinder", 1.05),
        (trimesh.creation.cone(50, 200), "stl", None, 4),
    ],
)
def test_a_mesh_is_bounded_by_a_tight_primitive_that_holds_every_vertex(mesh, suffix, kind, looseness, tmp_path):
    mesh = mesh.copy().apply_transform(pose((100, -50, 20), (0.3, 0.7, -1)))
    (tmp_path / "parts" / "meshes").mkdir(parents=True)
    mesh.export(tmp_path / "parts" / "meshes" / f"link.{suffix}")
    geometry = f'<geometry><mesh filename="package://parts/meshes/link.{suffix}" scale="0.001 0.001 0.001"/></geometry>'
    link = f'<collision><origin xyz="0.1 0 0" rpy="0 1 0"/>{geometry}</collision>'
    (shape,) = load_robot(urdf(tmp_path, ("continuous", ""), link=link)).model.links["l1"].collisions
    points = trimesh.transform_points(mesh.vertices / 1000, inverse(shape.pose) @ pose((0.1, 0, 0), (0, 1, 0)))
    if shape.kind == "box":
        inside, volume = abs(points) <= np.array(shape.size) / 2, math.prod(shape.size)
    else:
        radius, length = shape.size
        inside = (np.hypot(points[:, 0], points[:, 1]) <= radius) & (abs(points[:, 2]) <= length / 2)
        volume = math.pi * radius**2 * length
    assert inside.all()
    assert kind in (None, shape.kind)
    assert volume < looseness * mesh.volume / 1e9


def test_a_missing_mesh_is_recorded_and_a_broken_one_is_refused(tmp_path):
    path = urdf(
        tmp_path, ("continuous", ""), link='<collision><geometry><mesh filename="a.stl"/></geometry></collision>'
    )
    assert load_robot(path).model.unbounded_meshes == ("a.stl",)
    (tmp_path / "a.stl").write_text("not a mesh")
    with pytest.raises(InputError, match=r"arm\.urdf:2: mesh a\.stl cannot be read"):
        load_robot(path)
