"""The package, for colcon and (through build_support/backend.py) for pip."""

import os
from pathlib import Path

from setuptools import find_packages, setup

NAME = "triglide_ros"
NODES = ("kinematics", "trajectory", "hardware", "design_check", "picker", "belt_simulator")


def shared(folder):
    """Install the files below `folder` under share/, keeping their tree."""
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    return [
        (f"share/{NAME}/{path.parent}", [str(path)])
        for path in files
        if "__pycache__" not in path.parts
    ]


def requirements(name):
    lines = Path("requirements", name).read_text().splitlines()
    return [line for line in lines if line and not line.startswith(("#", "-"))]


arguments = {
    "name": NAME,
    "version": "0.2.0",
    "description": "Kinematics, motion, stepper control and shaft sizing for linear delta robots",
    "license": "Apache-2.0",
    "packages": find_packages(include=[NAME, f"{NAME}.*"]),
    "package_data": {NAME: ["py.typed"], "": ["*.c", "*.h", "*.css", "*.html"]},
    "data_files": [
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *(entry for folder in ("launch", "config", "urdf", "firmware") for entry in shared(folder)),
    ],
    "install_requires": ["setuptools"],
    "extras_require": {"test": ["pytest"]},
    "zip_safe": False,
    "entry_points": {
        "console_scripts": [
            f"triglide = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.nodes.entry:{node}" for node in NODES),
        ]
    },
}

# Under colcon, rosdep installs the dependencies and triglide_interfaces is a package of its own.
if "TRIGLIDE_PIP_BUILD" in os.environ:
    arguments["python_requires"] = ">=3.10"
    arguments["install_requires"] = requirements("core.txt")
    arguments["extras_require"] = {"ros": requirements("ros.txt"), "view": requirements("view.txt")}
else:
    # ROS keeps executables in lib/ for `ros2 run`. This one belongs on the PATH as well.
    arguments["data_files"].append(("bin", ["resource/triglide"]))

if "TRIGLIDE_INTERFACES_PREFIX" in os.environ:
    from build_support.interfaces import bundle

    bundle(Path(os.environ["TRIGLIDE_INTERFACES_PREFIX"]), arguments)

setup(**arguments)
