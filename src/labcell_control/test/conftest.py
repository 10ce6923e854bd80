import pytest

from labcell_description import load_cell, load_robot

# The nest `input` is exactly where the tool is at home, and `output` is a quarter turn of the first joint away.
BENCH = """
name: bench
arms:
  arm: {robot: tx2_90xl}
stations:
  input: {nests: [{xyz: [X m, Y m, Z m]}]}
  output: {pose: {rpy: [0, 0, 90 deg]}, nests: [{xyz: [X m, Y m, Z m]}]}
"""


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    robot = load_robot("tx2_90xl")
    tool = robot.model.link_poses(dict(zip(robot.joint_names, robot.named("home"), strict=True)))["tcp"]
    text = BENCH
    for letter, value in zip("XYZ", tool[:3, 3], strict=True):
        text = text.replace(letter, f"{value:.9f}")
    path = tmp_path_factory.mktemp("bench") / "bench.yaml"
    path.write_text(text)
    return load_cell(path)
