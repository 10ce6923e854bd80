from pathlib import Path

from setuptools import find_packages, setup

NAME = "labcell_description"
TOP = Path("../..")
SHIPPED = [
    (f"share/{NAME}/{path.parent.relative_to(TOP)}", [str(path)])
    for folder in ("config", "urdf", "examples")
    for path in sorted((TOP / folder).rglob("*"))
    if path.is_file() and "__pycache__" not in path.parts
]

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "data/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *SHIPPED,
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["description = labcell_description.ros.node:main"]},
)
