"""What a kind of controller has to do for a `Driver`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from triglide_ros.hardware import boot_loader
from triglide_ros.hardware.driver_state import DriverState, Outcome
from triglide_ros.hardware.track import Track
from triglide_ros.link.timeouts import STALE_MOVE

_LEAVE_TIME = 0.02  # for the boot loader's command to pass a USB adapter


class Backend(ABC):
    """Talks to one kind of controller, and records in `state` what comes of each order.

    The driver has checked an order, and has started its job, before it calls the backend.
    """

    baud_rate: int
    replace_lead: float
    """How far ahead [s] of the controller's time a replacement has to start."""
    longest_stall = STALE_MOVE
    """After the host has stood still for longer [s], a stream does not go on."""
    has_io = False
    """Whether it does what `hardware.io` asks for the named inputs and outputs."""

    def __init__(self, state: DriverState) -> None:
        self.state, self.settings = state, state.settings
        self.output = bytearray()
        self.urgent = False
        """`output` holds an emergency stop, which may overtake what the port still buffers."""
        self.temporary_baud_rate = 0
        """Unless it is 0, the port is set to this rate before `output` is written."""
        self.dtr = True
        """The port's DTR line. An Arduino restarts as that comes on again."""
        self.now = 0.0
        self.silence = 0.0
        """Seconds since the controller's last sign of life, without the host's own stalls."""
        self.line_silence = boot_loader.Silence()
        self._called_loader_at = 0.0

    @abstractmethod
    def open(self) -> None:
        """Forget the last connection and begin the handshake."""

    def disconnect(self, reason: str) -> None:
        self.state.disconnect(reason)

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Act on bytes from the controller; a sign of life sets `silence` to 0."""

    @abstractmethod
    def transmit(self) -> None:
        """Add whatever is due to `output`."""

    def on_gap(self, seconds: float) -> None:  # noqa: B027
        """The host has not run for this long. Clear `state.is_fresh` until inputs are read anew."""

    def is_output_late(self, now: float) -> bool:
        """Return whether `output` would now do harm. It is then dropped, as if lost on the line."""
        return False

    def not_ready_reason(self) -> str:
        """Return why the controller cannot start a move, though it is connected and idle."""
        return ""

    @abstractmethod
    def start_stream(self, track: Track) -> None:
        """Begin to send the stream's track."""

    @abstractmethod
    def replace(self, track: Track, first: int) -> None:
        """Try to go over to `track` at segment `first`, and settle the revision when known."""

    def on_setpoints(self, tool: Sequence[bool]) -> None:  # noqa: B027
        """The stream has taken a chunk with these states of the tool."""

    def feed_hold(self, hold: bool) -> Outcome:
        return Outcome(False, f"only GRBL has a feed hold; use {'pause' if hold else 'resume'}")

    @property
    def is_in_feed_hold(self) -> bool:
        return False

    @abstractmethod
    def home(self) -> None:
        """Begin homing."""

    @abstractmethod
    def probe(self, steps: Sequence[int], speed: float) -> None:
        """Begin probing, by at most `steps` per tower."""

    @abstractmethod
    def nudge(self, tower: int, steps: int) -> None:
        """Begin to move the carriage of index `tower` at `nudge_speed`, with the motors on.

        Stop if any switch becomes pressed. At rest, call `conclude_nudge`.
        """

    @abstractmethod
    def set_motors(self, on: bool) -> None:
        """Begin to switch the motors, and call `state.conclude_motors` when that is done."""

    def set_output(self, name: str, on: bool) -> None:
        """Begin to switch an output.

        Once the reading shows it done, call `state.output_requests.confirm`. An emergency stop or
        a lost link fails all requests, and so should a fault of the controller's own.
        """
        self.state.output_requests.fail(Outcome(False, "this controller cannot switch an output"))

    @abstractmethod
    def emergency_stop(self) -> None:
        """Send the stop."""

    @abstractmethod
    def reset(self) -> None:
        """Begin to clear the fault."""

    @abstractmethod
    def brake(self) -> None:
        """Brake within the limits, and make the tool and the outputs safe."""

    @abstractmethod
    def details(self) -> dict[str, int]:
        """Return counters for the diagnostics."""

    def abandon_stream(self, reason: str) -> None:
        """Brake a stream that is running, or refuse one that has not begun."""
        if self.state.is_streaming:
            self.state.close_stream(reason)
            self.brake()
        else:
            self.state.refuse_stream(reason)

    def conclude_nudge(self) -> None:
        """The carriage is at rest, and the reading is up to date. Ends the job, or goes on."""
        state = self.state
        assert state.next_nudge is not None
        result = state.next_nudge(state.reading)
        if isinstance(result, Outcome):
            state.end_job(result.success, result.message, result.counts)
        else:
            self.nudge(*result)

    def _start_over(self, reason: str) -> None:
        self.disconnect(reason)
        self.open()

    def _call_boot_loader(self, may_be_avr: bool = True) -> bool:
        """Tell an AVR that has fallen silent to leave it. Returns whether that takes the line."""
        if may_be_avr and not self.output and self.line_silence.call_is_due():
            self.temporary_baud_rate, self._called_loader_at = boot_loader.BAUD_RATE, self.now
            self.output += 2 * boot_loader.LEAVE  # what it heard before may spoil the first
        elif self.now >= self._called_loader_at + _LEAVE_TIME:
            self.temporary_baud_rate = 0
        return bool(self.temporary_baud_rate)
