"""What setup.py hands to colcon and to pip is the whole package."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def files_below(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)) for path in files if "__pycache__" not in path.parts}


@pytest.mark.parametrize("variables", [{}, {"TRIGLIDE_PIP_BUILD": "1"}], ids=["colcon", "pip"])
def test_a_build_holds_every_file_of_the_package(tmp_path, variables):
    steps = ["egg_info", "--egg-base", tmp_path, "build_py", "--build-lib", tmp_path]
    build = subprocess.run(
        [sys.executable, "setup.py", *steps],
        cwd=ROOT,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert build.returncode == 0, build.stderr
    assert files_below(tmp_path / "triglide_ros") == files_below(ROOT / "triglide_ros")
    # A line of MANIFEST.in that matches nothing: colcon would report it at every build.
    assert "warning: no " not in build.stdout + build.stderr


def test_every_part_states_the_same_version(triglide):
    files = ("setup.py", "package.xml", "triglide_interfaces/package.xml")
    (version,) = {
        re.search(r'version(?:": "|>)([\d.]+)', (ROOT / name).read_text())[1] for name in files
    }
    assert triglide("--version") == (0, f"triglide {version}\n", "")


def test_rosdep_installs_every_ros_package_that_the_nodes_import_and_no_rviz():
    sources = "".join(path.read_text() for path in (ROOT / "triglide_ros").rglob("*.py"))
    imported = re.findall(
        r"^\s*(?:from|import) (\w+_(?:msgs|srvs|interfaces|ros))\b", sources, re.M
    )
    declared = re.findall(r"<exec_depend.*?>(\w+)<", (ROOT / "package.xml").read_text())
    provided = {name.removesuffix("_py") for name in declared}
    assert set(imported) - provided == {"triglide_ros"} and "rviz2" not in declared
