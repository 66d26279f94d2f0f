"""Finds the files that ship beside the Python package."""

import sys
from pathlib import Path

from triglide_ros.errors import MissingDependencyError


def shared_path(*parts: str) -> Path:
    """Return a file or folder of config/, urdf/, launch/ or firmware/, in a checkout or install."""
    package = Path(__file__).resolve().parent
    if (package.parent / "package.xml").is_file():
        return package.parent.joinpath(*parts)
    for prefix in (*package.parents, Path(sys.prefix)):
        share = prefix / "share" / "triglide_ros"
        if (share / "package.xml").is_file():
            return share.joinpath(*parts)
    raise MissingDependencyError(f"share/triglide_ros is not installed with {package}: reinstall")
