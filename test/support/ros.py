"""Starts node executables as processes, and talks to them as a user's node would."""

import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time

import pytest

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.action import ActionClient

from triglide_ros.nodes.runtime.spinning import Spinner

TIMEOUT = 30.0
_ENTRY = ("-m", "triglide_ros.nodes.entry")
_numbers = itertools.count()


def new_namespace():
    """Return a namespace that no other test uses."""
    return f"/robot_{os.getpid()}_{next(_numbers)}"


def wait_until(condition, what="the condition", timeout=TIMEOUT):
    """Return the first true value of `condition()`."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        assert waited < timeout, f"timed out waiting for {what}"
        time.sleep(min(0.002 + waited / 20, 0.02))
    return value


class Process:
    """A child process whose output is kept. As a context manager it ends the process."""

    def __init__(self, *command, **options):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the process)
        self.process = subprocess.Popen(
            [str(word) for word in command], stdout=self._log, stderr=subprocess.STDOUT, **options
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 1 << 20, 0).decode(errors="replace")

    def stop(self, number=signal.SIGINT):
        """Send a signal and return the exit status."""
        self.process.send_signal(number)
        return self.process.wait(TIMEOUT)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.process.send_signal(signal.SIGCONT)
            self.stop()
        finally:
            self.process.kill()
            print(self.output)  # pytest shows it when the test has failed
            self._log.close()


def start_node(name, namespace, parameters=None, arguments=(), entry=_ENTRY, **options):
    """Start one of the four nodes. `parameters` maps names to values, written as YAML."""
    words = ["--ros-args", "-r", f"__ns:={namespace or '/'}", *arguments]
    for key, value in (parameters or {}).items():
        words += ["-p", f"{key}:={value}"]
    return Process(sys.executable, *entry, name, *words, **options)


class Peer:
    """A node in `namespace`, spun by a thread of its own. Use it as a context manager."""

    def __init__(self, namespace=""):
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node(
            f"peer_{next(_numbers)}", namespace=namespace, context=self.context
        )
        self._clients = {}
        self._spinner = Spinner(self.node)
        self.request = self._spinner.request

    def listen(self, kind, topic, qos=1000):
        """Return a list that grows by every message on `topic`."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def action_client(self, kind, name):
        """Make it on the executor's thread: rclpy shows it to the executor before it is whole."""
        return result_of(self._spinner.run(lambda: ActionClient(self.node, kind, name)))

    def call_async(self, kind, name, request=None):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        assert self._clients[name].wait_for_service(TIMEOUT), f"nobody serves {name}"
        return self._clients[name].call_async(request or kind.Request())

    def call(self, kind, name, request=None):
        """Call a service and return its response."""
        return result_of(self.call_async(kind, name, request), name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._spinner.close()
        self.node.destroy_node()
        self.context.shutdown()


def result_of(future, what="a future", timeout=TIMEOUT):
    wait_until(future.done, what, timeout)
    return future.result()
