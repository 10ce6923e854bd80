"""Make the ROS wheels of this virtual environment usable as a colcon underlay."""

import re
import shlex
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)


def point_cmake_at_this_python() -> None:
    """The wheels' CMake files name the include folders of the machine that built them."""
    folders = f'"{sysconfig.get_path("include")};{numpy.get_include()}"'
    for path in PREFIX.glob("share/*/cmake/*rosidl_generator_pyExport.cmake"):
        text = re.sub(r'"/opt/python/[^"]*"', lambda _: folders, path.read_text())
        path.unlink()  # it may be a hard link into the installer's cache
        path.write_text(text)


def write_environment() -> None:
    """Set the library path up front, which spares every Python start the wheels' re-execution."""
    libraries = [PREFIX / "lib", *sorted(Path(sysconfig.get_path("purelib")).glob("ros_*.libs"))]
    paths = {
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": str(PREFIX),
        "LD_LIBRARY_PATH": ":".join(map(str, libraries)),
    }
    lines = [f'export {name}={shlex.quote(path)}"${{{name}:+:${name}}}"' for name, path in paths.items()]
    lines.append("export _ROS_WHEELS_BOOTSTRAP_COMPLETE=1")
    (PREFIX / "ros-wheels.sh").write_text("\n".join(lines) + "\n")
    for shell in ("sh", "bash", "zsh"):  # colcon expects these of every underlay
        (PREFIX / f"local_setup.{shell}").write_text(f". {shlex.quote(str(PREFIX / 'ros-wheels.sh'))}\n")


if __name__ == "__main__":
    point_cmake_at_this_python()
    write_environment()
