"""labcell away from its checkout: as a wheel with no ROS, and as a colcon install with no sources."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix

from labcell_description.shipped import shipped_names
from testing.places import ROOT


def run(*command, check=True, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def lend_kernels(site):
    """Spares the copy under `site` a minute of compiling, which set-up has already tried on the same sources."""
    (installed,) = (each.parent for each in site.rglob("labcell_motion/warm.py"))
    source = ROOT / "src" / "labcell_motion" / "labcell_motion"
    for cached in source.rglob("*.nb[ic]"):
        (installed / cached.relative_to(source)).parent.mkdir(exist_ok=True)
        shutil.copy(cached, installed / cached.relative_to(source))


@pytest.mark.timeout(600)
def test_the_wheel_runs_a_protocol_without_ros(tmp_path):
    clean = {name: value for name, value in os.environ.items() if not name.endswith("PATH") and "ROS" not in name}
    clean["PATH"] = os.defpath
    uv, python = shutil.which("uv"), tmp_path / "venv" / "bin" / "python"
    run(uv, "build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path, ROOT, env=clean)
    run(uv, "venv", "--python", Path(sys.executable).resolve(), tmp_path / "venv", env=clean)
    (wheel,) = tmp_path.glob("*.whl")
    run(uv, "pip", "install", "--python", python, "-c", ROOT / "requirements" / "dev.lock", wheel, env=clean)
    lend_kernels(tmp_path / "venv" / "lib")

    def labcell(*arguments, check=True):
        return run(python.with_name("labcell"), *arguments, check=check, env=clean, cwd=tmp_path)

    assert run(python, "-c", "import rclpy", check=False, env=clean).returncode
    labcell("examples", "--copy", "examples")
    labcell("run", "examples/five-instruments.yaml", "--cell", "island", "--out", "out")
    assert json.loads((tmp_path / "out" / "run.json").read_text())["status"] == "completed"
    assert (tmp_path / "out" / "report.html").is_file()
    assert sorted(path.stem for path in tmp_path.glob("venv/lib/*/*/*/share/config/cells/*.yaml")) == shipped_names(
        "cells"
    )
    for command in (["up"], ["demo"], ["status"], ["stop"], ["submit", "examples/five-instruments.yaml"], ["jog"]):
        refused = labcell(*command, check=False)
        assert (refused.returncode, "needs ROS 2" in refused.stderr) == (1, True), (command, refused.stderr)


@pytest.mark.timeout(600)
def test_a_colcon_install_runs_after_its_sources_are_removed(tmp_path, ros_domain):
    sources, install = tmp_path / "sources", tmp_path / "install"
    for folder in ("src", "config", "urdf", "launch", "examples"):
        shutil.copytree(ROOT / folder, sources / folder, ignore=shutil.ignore_patterns("__pycache__", "test"))
    # Of this checkout, only the compiled interface packages stay in reach.
    kept = tuple(get_package_prefix(name) for name in ("labcell_interfaces", "control_msgs"))
    environment = dict(os.environ)
    for name in ("PATH", "PYTHONPATH", "AMENT_PREFIX_PATH", "COLCON_PREFIX_PATH"):
        folders = environment.get(name, "").split(":")
        ours = (str(ROOT / "build"), str(ROOT / "install"), str(ROOT / "src"))
        environment[name] = ":".join(each for each in folders if each.startswith(kept) or not each.startswith(ours))
    build = ["colcon", "build", "--install-base", install, "--packages-ignore", "labcell_interfaces"]
    run(*build, cwd=sources, env=environment)
    shutil.rmtree(sources)
    lend_kernels(install)

    script = f"source {install}/local_setup.sh && command -v labcell && labcell demo --speed 20"
    done = run("bash", "-c", script, cwd=tmp_path, env=environment)
    assert done.stdout.startswith(str(install))
    assert "five-instruments" in done.stdout
    assert (install / "labcell_bringup/share/labcell_bringup/launch/bringup.launch.py").is_file()
