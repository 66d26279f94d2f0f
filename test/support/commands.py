"""Runs the `triglide` command."""

import io
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from support.ros import Process, wait_until
from triglide_ros.cli.main import main

TRIGLIDE = (sys.executable, "-m", "triglide_ros")
EXAMPLES = Path(__file__).parents[2] / "examples"


def run(*words, **options):
    command = [*TRIGLIDE, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def call(*words):
    """As `run`, but in this process, which saves a second of imports. Not for `up` or `demo`."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = main([str(word) for word in words])
    return subprocess.CompletedProcess(words, status, output.getvalue(), errors.getvalue())


@contextmanager
def robot_up(*words):
    """Enter while `triglide up` is ready; it has to end cleanly."""
    with Process(*TRIGLIDE, "up", *words) as up:
        wait_until(lambda: "ready, with" in up.output or up.process.poll() is not None, "up", 90.0)
        assert up.process.poll() is None
        yield up
        assert up.stop() == 0
        assert "Traceback" not in up.output
