"""Keeps the tests' ROS traffic on loopback, and each worker's in a domain of its own."""

import os
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # for `support`

from triglide_ros.dependencies import use_one_blas_thread

use_one_blas_thread()

from support.schedule import pytest_itemcollected, pytest_runtest_setup  # noqa: F401 (hooks)

from triglide_ros.config.robot import load_robot
from triglide_ros.nodes.runtime.network import private_domain, stay_local


def pytest_configure(config):
    stack = ExitStack()
    config.add_cleanup(stack.close)
    stay_local(force=True)
    os.environ["ROS_DOMAIN_ID"] = str(stack.enter_context(private_domain()))
    os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
    os.environ["ROS_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())  # for the logs
    if not hasattr(config, "workerinput"):  # the workers inherit it, and build each firmware once
        os.environ["TRIGLIDE_TEST_BUILDS"] = stack.enter_context(tempfile.TemporaryDirectory())
    # Under nohup or `&`, children would inherit that these are ignored. They inherit no handler.
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference():
    """The reference machine."""
    return load_robot()


@pytest.fixture
def triglide(capsys):
    """Runs the `triglide` command in this process; returns its status, output and errors."""
    from triglide_ros.cli.main import main

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
