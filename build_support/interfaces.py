"""Generates triglide_interfaces with the generators from the ROS 2 wheels.

Run as a script, it installs them in the running environment.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PACKAGE = "triglide_interfaces"
HERE = Path(__file__).resolve().parent


def build(destination: Path) -> None:
    """Generate, compile and install the interfaces below `destination`."""
    spec = importlib.util.find_spec("ament_package")
    if spec is None or spec.origin is None:
        raise SystemExit("the ROS generators are missing: install requirements/generators.txt")
    prefix = Path(spec.origin).parents[4]
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    with tempfile.TemporaryDirectory() as folder:
        configure = [
            *("-S", str(HERE.parent / PACKAGE), "-B", folder),
            f"-DCMAKE_INSTALL_PREFIX={destination}",
            f"-DCMAKE_PROJECT_INCLUDE={HERE / 'ros_wheels.cmake'}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DCMAKE_C_FLAGS=-O1",
        ]
        compile_ = ["--build", folder, "--parallel", str(os.cpu_count() or 1)]
        for arguments in (configure, compile_, ["--install", folder]):
            step = subprocess.run(
                ["cmake", *arguments], env=environment, capture_output=True, text=True, check=False
            )
            if step.returncode:
                raise SystemExit(f"{step.stdout}{step.stderr}building {PACKAGE} failed")


def bundle(prefix: Path, arguments: dict[str, Any]) -> None:
    """Add the interfaces installed below `prefix` to the arguments of `setup()`."""
    from setuptools import Distribution, find_packages

    class BinaryDistribution(Distribution):
        def has_ext_modules(self) -> bool:
            return True

    site = next(prefix.glob(f"**/python*/*-packages/{PACKAGE}")).parent
    arguments["distclass"] = BinaryDistribution
    arguments["packages"] += find_packages(str(site))
    arguments["package_dir"] = {PACKAGE: os.path.relpath(site / PACKAGE)}
    arguments["package_data"][PACKAGE] = ["*.so"]
    for path in (*prefix.glob("lib/*.so"), *prefix.glob("share/**/*")):
        if path.is_file():
            folder = str(path.parent.relative_to(prefix))
            arguments["data_files"].append((folder, [os.path.relpath(path)]))


if __name__ == "__main__":
    build(Path(sys.prefix))
