"""`triglide flash` and `triglide sim-controller`."""

import os
import select
import shutil
import signal
import subprocess
import sys
import threading
import tty
from contextlib import contextmanager

import numpy as np
import pytest
import serial
from support.controllers import binaries, missing, move, settings
from support.ros import wait_until

from triglide_ros.hardware.connection import Connection
from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.registry import make_driver
from triglide_ros.link.setpoints import StreamState


class BootLoader:
    """Enough of an Arduino's boot loader, on a pseudo-terminal, for the real avrdude."""

    def __init__(self, board, signature):
        self.flash, self._address, self._signature = bytearray(b"\xff" * 32768), 0, signature
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        self.path, self._running = os.ttyname(self._far), True
        self._greetings = 0
        self._serve = self._version_1 if board == "uno" else self._version_2
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _run(self):
        while self._running:
            if select.select([self._near], [], [], 0.05)[0]:
                os.write(self._near, self._serve())

    def _read(self, count):
        data = b""
        while len(data) < count and select.select([self._near], [], [], 5)[0]:
            data += os.read(self._near, count - len(data))
        return data

    def _page(self, size, data=None):
        page = slice(self._address, self._address + size)
        self.flash[page] = data or self.flash[page]
        self._address += size
        return b"" if data else bytes(self.flash[page])

    def _version_1(self):
        command = self._read(1)
        given = self._read(
            {b"A": 1, b"B": 20, b"E": 5, b"U": 2, b"V": 4, b"d": 3, b"t": 3}.get(command, 0)
        )
        answer = {b"A": b"\3", b"V": b"\0", b"u": self._signature}.get(command, b"")
        if command == b"U":
            self._address = 2 * int.from_bytes(given, "little")
        elif command in b"dt":
            size = int.from_bytes(given[:2], "big")
            answer = self._page(size, self._read(size) if command == b"d" else None)
        self._read(1)
        self._greetings += command == b"0"
        if command == b"0" and self._greetings <= 2:
            return b""  # avrdude does not wait for these answers, and a late one would derail it
        return b"\x14" + answer + b"\x10"

    def _version_2(self):
        head = self._read(5)
        body = self._read(int.from_bytes(head[2:4], "big") + 1)[:-1]
        answer = {0x01: b"\x08AVRISP_2", 0x03: b"\2"}.get(body[0], b"")
        if body[0] == 0x06:
            self._address = 2 * int.from_bytes(body[2:5], "big")
        elif body[0] in (0x13, 0x14):
            answer = self._page(int.from_bytes(body[1:3], "big"), body[10:]) + b"\0" * (
                body[0] - 0x13
            )
        elif body[0] in (0x1B, 0x1D):
            byte = self._signature[body[-2] % 3]
            answer = bytes([byte, 0] if body[0] == 0x1B else [0, 0, 0, byte, 0])
        reply = (
            head[:2] + (len(answer) + 2).to_bytes(2, "big") + b"\x0e" + body[:1] + b"\0" + answer
        )
        return reply + bytes([np.bitwise_xor.reduce(list(reply))])


SIGNATURES = {"uno": b"\x1e\x95\x0f", "ramps": b"\x1e\x98\x01"}


@pytest.fixture
def avrdude():
    if not shutil.which("avrdude"):
        missing("avrdude is not installed: run `sudo apt install avrdude`")


@pytest.mark.parametrize("board", BOARDS)
def test_flash_uploads_the_binary_that_the_suite_runs(triglide, avrdude, tmp_path, board):
    tested = tmp_path / "tested.bin"
    subprocess.run(["avr-objcopy", "-O", "binary", binaries(board)[0], tested], check=True)
    with BootLoader(board, SIGNATURES[board]) as loader:
        status, output, errors = triglide("flash", "--board", board, "--port", loader.path)
    assert (status, errors) == (0, "")
    assert "uploaded and verified" in output
    assert loader.flash.startswith(tested.read_bytes())


def test_flash_leaves_another_chip_alone(triglide, avrdude):
    binaries("uno")
    with BootLoader("uno", SIGNATURES["ramps"]) as loader:
        status, _, errors = triglide("flash", "--board", "uno", "--port", loader.path)
    assert (status, errors.count("\n")) == (1, 1)
    assert "check --board" in errors
    assert set(loader.flash) == {0xFF}


def test_flash_refuses_a_port_that_is_missing_or_in_use(triglide, tmp_path):
    status, _, errors = triglide("flash", "--board", "uno", "--port", tmp_path / "none")
    assert (status, "does not exist" in errors) == (2, True)
    with BootLoader("uno", b"") as loader, serial.Serial(loader.path, exclusive=True):
        status, _, errors = triglide("flash", "--board", "uno", "--port", loader.path)
    assert (status, "is busy" in errors) == (2, True)


def test_flash_names_the_packages_that_it_needs(triglide, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, errors = triglide("flash", "--board", "uno", "--hex", tmp_path / "out.hex")
    assert (status, "sudo apt install gcc-avr avr-libc" in errors) == (2, True)
    assert not list(tmp_path.iterdir())


@contextmanager
def sim_controller(link, *words):
    """Yield a homed driver's connection and snapshots, with the command running on `link`."""
    code = "import sys; from triglide_ros.cli.main import main; sys.exit(main())"
    process = subprocess.Popen(
        [sys.executable, "-c", code, "sim-controller", "--link", link, *words]
    )
    seen = []
    connection = Connection(make_driver(settings(link_timeout=30.0)), str(link), 0, seen.append)
    try:
        wait_until(link.exists)
        connection.start()
        wait_until(lambda: seen and seen[-1].connected)
        with connection.driver() as driver:
            answer = driver.home()
        assert answer.result(30).success
        wait_until(lambda: seen[-1].ready)
        yield connection, seen
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
        assert not link.is_symlink()
    finally:
        process.kill()
        if connection.alive:
            connection.close()


def go(connection, seen, by):
    """Move by at most 50 mm. That is queued whole before it starts, so no stall can cut it off."""
    plan = move(seen[-1].positions, by)
    with connection.driver() as driver:
        driver.submit(plan.chunk())
    wait_until(lambda: seen[-1].stream_state is not StreamState.RUNNING)
    assert seen[-1].stream_state is StreamState.DONE


@pytest.mark.parametrize("board", BOARDS)
def test_sim_controller_runs_the_firmware_and_traces_its_pins(tmp_path, board):
    binaries(board)
    trace = tmp_path / "trace.csv"
    with sim_controller(tmp_path / "port", "--board", board, "--trace", trace) as running:
        go(*running, (-0.01, -0.02, -0.03))
        assert running[1][-1].controller == f"triglide ({board})"
    assert trace.read_text().startswith("t,steps_1,steps_2,steps_3\n0.000,-")
    rows = np.loadtxt(trace, delimiter=",", skiprows=1)
    assert np.diff(rows[:, 0]) == pytest.approx(0.001)
    assert rows[-1, 1:].tolist() == [-800, -1600, -2400]


def test_the_probe_touches_the_true_machines_bed(tmp_path, reference):
    truth = tmp_path / "true.yaml"
    truth.write_text("/**: {ros__parameters: {geometry: {switch_height: 0.5415}}}")
    with sim_controller(tmp_path / "port", "--true-config", truth) as (connection, seen):
        for _ in range(6):
            go(connection, seen, -0.299 / 6)
        with connection.driver() as driver:
            answer = driver.probe(0.005, 0.01)
        heights = settings().heights(answer.result(30).counts)
    assert reference.geometry.forward(heights)[2] == pytest.approx(-0.0015, abs=1 / 80000)


def test_sim_controller_refuses_bad_input_and_overwrites_nothing(triglide, tmp_path):
    precious = tmp_path / "precious"
    precious.write_text("kept")
    for words, message in (
        (["--link", precious], "File exists"),
        (["--link", tmp_path / "port", "--elf", precious], "--elf needs --board"),
        (["--link", tmp_path / "port", "--trace", tmp_path / "no" / "t.csv"], "cannot be written"),
    ):
        status, _, errors = triglide("sim-controller", *words)
        assert (status, message in errors) == (2, True), errors
    binaries("uno")
    words = ["--link", tmp_path / "port", "--board", "uno", "--elf", precious]
    assert "not an ELF file for an AVR" in triglide("sim-controller", *words)[2]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
