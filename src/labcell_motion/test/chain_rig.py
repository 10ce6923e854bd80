"""Arms for the kinematics tests, each with pinocchio's view of it."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from labcell_description import load_robot, to_urdf
from labcell_description.frames import pose, rpy_of
from labcell_description.shipped import shipped_names
from labcell_motion import Kinematics
from testing.places import shared_data
from testing.reference_arm import ReferenceArm

OUTSIDE = ["epson_gx8_c653s", "r2000ic210f", "r2000ic210f_fanuc_official", "rx150", "tx2_90xl", "ur5e"]
EVERY_ARM = [*shipped_names("robots"), *(f"{name}.urdf" for name in OUTSIDE)]


@cache
def known_arm(name):
    """A shipped robot, or with `.urdf` a maker's file."""
    path = shared_data(f"urdf/{name}") if name.endswith(".urdf") else None
    robot = load_robot(path or name)
    return Kinematics(robot), ReferenceArm(
        path.read_text() if path else to_urdf(robot.model), robot.tip, robot.joint_names
    )


def words(values):
    return " ".join(repr(float(value)) for value in values)


def joint(kind, xyz, axis=(0, 0, 1), limits=(-3, 3), rpy=(0, 0, 0), mimic=None):
    """`mimic` is (the leader's number, multiplier, offset)."""
    return kind, xyz, rpy, axis, limits, mimic


def chain(joints, tool=None):
    """The joints j0, j1… in a row, and then the link tool0."""
    tool = pose() if tool is None else tool
    rows, mimics = [*joints, joint("fixed", tool[:3, 3], rpy=rpy_of(tool))], {}
    links = [f"l{index}" for index in range(len(rows))] + ["tool0"]
    text = "".join(f'<link name="{name}"/>' for name in links)
    for index, (kind, xyz, rpy, axis, (lower, upper), mimic) in enumerate(rows):
        text += (
            f'<joint name="j{index}" type="{kind}"><parent link="{links[index]}"/><child link="{links[index + 1]}"/>'
            f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/><axis xyz="{words(axis / np.linalg.norm(axis))}"/>'
            f'<limit lower="{lower}" upper="{upper}" velocity="{1 + index}" effort="1"/>'
        )
        if mimic:
            mimics[f"j{index}"] = (f"j{mimic[0]}", *mimic[1:])
            text += '<mimic joint="j{}" multiplier="{}" offset="{}"/>'.format(*mimic)
        text += "</joint>"
    text = f'<robot name="chain">{text}</robot>'
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chain.urdf").write_text(text)
        robot = load_robot(Path(folder, "chain.urdf"))
    return Kinematics(robot), ReferenceArm(text, "tool0", robot.joint_names, mimics)


def random_pose(random, reach=0.3):
    return pose(random.uniform(-reach, reach, 3), random.uniform(-3, 3, 3))


def random_chain(seed):
    """One to nine joints of every kind, in any direction."""
    random = np.random.default_rng(seed)
    joints = []
    for index in range(1 + seed % 9):
        kind = random.choice(["revolute", "revolute", "continuous", "prismatic"])
        limits = random.uniform((-3.5, 1), (-1, 3.5)) * (0.1 if kind == "prismatic" else 1)
        mimic = (0, float(random.choice([-1, 0.5, 2])), 0.1) if index and random.random() < 0.15 else None
        joints.append(
            joint(kind, random.uniform(-0.3, 0.3, 3), random.normal(size=3), limits, random.uniform(-3, 3, 3), mimic)
        )
        if random.random() < 0.3:
            joints.append(joint("fixed", random.uniform(-0.1, 0.1, 3), rpy=random.uniform(-3, 3, 3)))
    return chain(joints, random_pose(random, 0.1))


def random_family_member(family, seed, skew=0.0):
    """Any lengths, offsets, senses, base and tool. `skew` radians bend the third axis out of true."""
    random = np.random.default_rng(seed)

    def link(axis, forward=0.1, kind="revolute"):
        xyz = random.uniform(-0.08, 0.08, 3) + np.array([forward, 0, 0]) if forward else np.zeros(3)
        limits = (-0.4, 0.4) if kind == "prismatic" else (-3.1, 3.1)
        return joint(kind, xyz, np.array(axis, float) * random.choice([-1, 1]), limits)

    def askew(axis):
        return axis + random.uniform(-0.3, 0.3, 3)

    x, y, z = np.eye(3)
    if family == "scara":
        joints = [link(z), link(z + skew * x, 0.4), link(z, 0.3)]
        joints.insert(seed % 4, link(z, 0.01, "prismatic"))
        joints[:0] = [link(askew(y), kind="prismatic")] * (seed % 3 == 0)
    else:
        joints = [link(askew(z)), link(y), link(y + skew * x, 0.5)] + {
            "spherical_wrist": [link(askew(x), 0.4), link(askew(y), 0), link(askew(x), 0)],
            "offset_wrist": [link(y, 0.4), link(askew(z)), link(askew(y), 0)],
            "five_joint": [link(y, 0.4), link(askew(x))],
        }[family]
    return chain([joint("fixed", (0.1, 0.2, 0.3), rpy=random.uniform(-3, 3, 3)), *joints], random_pose(random, 0.1))
