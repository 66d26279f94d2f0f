"""Prepares for importing the dependencies, and says what to do when one is missing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from triglide_ros.errors import MissingDependencyError

_NO_ROS = "this needs ROS 2: source its setup.bash, or run `pip install '.[ros]'` in the checkout"
_NO_INTERFACES = (
    "triglide_interfaces is not built: run `colcon build --base-paths . triglide_interfaces` in the"
    " checkout and source install/setup.bash, or run `scripts/setup` there and use .venv"
)
_NO_VISER = "the browser view needs viser: run `pip install 'viser>=1.1,<2'`"
_LIBRARIES = ("matplotlib", "numpy", "scipy", "serial", "transforms3d", "xacro", "yaml")


@contextmanager
def explained_imports() -> Iterator[None]:
    """Raise MissingDependencyError, with the remedy, where the block fails to import one."""
    try:
        yield
    except ImportError as error:
        package = (error.name or "").partition(".")[0]
        if package == "triglide_interfaces":
            remedy = _NO_INTERFACES
        elif package in ("rclpy", "rcl_interfaces") or package.endswith(("_msgs", "_srvs")):
            remedy = _NO_ROS
        elif package == "viser":
            remedy = _NO_VISER
        elif package in _LIBRARIES:
            remedy = f"the Python package {package} is missing: run `rosdep install` or pip again"
        else:
            raise
        raise MissingDependencyError(remedy) from None


def transforms3d() -> Any:
    """Return that package. Before its version 0.4 it fails to import beside numpy 1.24 or later."""
    try:
        with explained_imports():
            import transforms3d
    except (AttributeError, ImportError) as error:
        raise MissingDependencyError(
            "this copy of transforms3d does not work with this numpy: run"
            " `pip install 'transforms3d>=0.4.2'`"
        ) from error
    return transforms3d


def use_one_blas_thread() -> None:
    """Call before numpy is imported. Our matrices are small: more threads would only spin."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
