"""pip's build backend: setuptools, with the interfaces generated into the wheel.

Where the ROS 2 wheels do not exist, the wheel holds the Python package alone.
"""

import os
import platform
import tempfile
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403 (the hooks that are not replaced below)

from build_support import interfaces

os.environ["TRIGLIDE_PIP_BUILD"] = "1"
HAS_ROS_WHEELS = (platform.system(), platform.machine()) == ("Linux", "x86_64")


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    lines = Path("requirements/generators.txt").read_text().splitlines()
    return [line for line in lines if not line.startswith("#")] if HAS_ROS_WHEELS else []


def build_wheel(
    wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None
) -> str:
    with tempfile.TemporaryDirectory() as prefix:
        if HAS_ROS_WHEELS:
            interfaces.build(Path(prefix))
            os.environ["TRIGLIDE_INTERFACES_PREFIX"] = prefix
        return build_meta.build_wheel(wheel_directory, config_settings)
