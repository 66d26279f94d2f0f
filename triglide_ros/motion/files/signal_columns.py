"""The columns of a waypoint table that switch named outputs, and wait for inputs."""

import difflib
import re

from triglide_ros.errors import InputError
from triglide_ros.motion.signals import SetOutput, WaitFor
from triglide_ros.tables import Table

_SET, _WAIT = "set_output_", "wait_for_"
_SECONDS = {"": 1.0, "_s": 1.0, "_ms": 1000.0}
_STATES = {
    **dict.fromkeys(("on", "1", "1.0", "true"), True),
    **dict.fromkeys(("off", "0", "0.0", "false"), False),
}

# What people write for the start of each heading, less its underscores; the longer forms first.
_SPELLINGS = {
    _SET: ("setoutputs", "setoutput", "digitaloutput", "digitalout", "setout", "outputs", "output"),
    _WAIT: ("waitforinput", "waitinput", "waituntil", "waitfor", "waiton", "await", "until"),
    "timeout": ("waittimeout", "timeout", "maxwait"),
    "lead": ("leadtime", "lead"),
}
_UNITS = {"": "_s", **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "_s")}
_UNITS |= dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), "_ms")
_SIGNAL_WORDS = re.compile(r"(^|_)(set|out|do|switch|input|in|di|wait|output)(_|$)")


def meant_heading(name: str) -> str | None:
    """Return the heading that an unknown one may stand for, if that is a signal's."""
    parts = name.split("_")
    for heading, spellings in _SPELLINGS.items():
        for count in range(min(len(parts), 3), 0, -1):
            start, rest = "".join(parts[:count]), "_".join(parts[count:])
            near = difflib.get_close_matches(start, spellings, 1, 0.84)
            if not near or near[0][0] != start[0] or abs(len(near[0]) - len(start)) > 1:
                continue
            if heading in (_SET, _WAIT):
                return heading + (rest or "NAME")
            if heading == "timeout" or rest in _UNITS:
                return heading + _UNITS.get(rest, "_s")
    for heading in (_SET, _WAIT):  # in one word, as a heading in camel case arrives
        if name.startswith(word := heading.replace("_", "")):
            return heading + name.removeprefix(word)
    if len(parts) > 1 and parts[0] == "wait" and "_".join(parts[1:]) not in (*_UNITS, "time"):
        return _WAIT + "_".join(parts[1:])
    return "timeout_s" if "timeout" in parts else None


def refuse_if_signal(name: str, cells: set[str], header_line: int) -> None:
    """Refuse an unknown column whose `cells` show that it switches something, or waits for it."""
    states = {cell.lower() for cell in cells if cell}
    is_telling = states & {"on", "off"} or _SIGNAL_WORDS.search(name)
    if states and states <= _STATES.keys() and is_telling:
        signal = _SIGNAL_WORDS.sub("_", name).strip("_") or "NAME"
        raise InputError(
            f"line {header_line}: unknown column {name}, which is on or off; did you mean"
            f" {_SET}{signal}, {_WAIT}{signal} or tool?"
        )


def on_or_off(cell: str, line: int, name: str) -> bool:
    if cell.lower() not in _STATES:
        raise InputError(f"line {line}: {name} is {cell[:40]!r}, not on, off, 1 or 0")
    return _STATES[cell.lower()]


class SignalColumns:
    """Collects a program's `outputs` and `waits`. `taken` are the indices of its columns."""

    def __init__(self, table: Table) -> None:
        self.outputs: list[tuple[int, SetOutput]] = []
        self.waits: list[tuple[int, WaitFor]] = []
        self._table = table
        self._sets, self._waits = self._named(_SET), self._named(_WAIT)
        self._lead = self._timed("lead") if self._sets else {}
        self._timeout = self._timed("timeout") if self._waits else {}
        self.taken = {*self._sets, *self._waits, *self._lead, *self._timeout}

    def read(self, row: int, line: int, cells: list[str]) -> None:
        lead, timeout = (self._seconds(each, line, cells) for each in (self._lead, self._timeout))
        for name, on in self._states(self._sets, line, cells):
            self.outputs.append((row, SetOutput(name, on, *lead)))
        for name, on in self._states(self._waits, line, cells):
            self.waits.append((row, WaitFor(name, on, *timeout)))

    def _named(self, prefix: str) -> dict[int, str]:
        names = enumerate(self._table.names)
        found = {index: name[len(prefix) :] for index, name in names if name.startswith(prefix)}
        if len(set(found.values())) < len(found):
            raise self._twice(f"a column {prefix}NAME")
        return found

    def _timed(self, quantity: str) -> dict[int, float]:
        units = {quantity + unit: scale for unit, scale in _SECONDS.items()}
        found = {
            index: units[name] for index, name in enumerate(self._table.names) if name in units
        }
        if len(found) > 1:
            raise self._twice(f"the {quantity}")
        return found

    def _twice(self, what: str) -> InputError:
        return InputError(f"line {self._table.header_line}: {what} is given twice")

    def _states(
        self, columns: dict[int, str], line: int, cells: list[str]
    ) -> list[tuple[str, bool]]:
        filled = [(name, cells[index]) for index, name in columns.items() if cells[index]]
        return [(name, on_or_off(cell, line, name)) for name, cell in filled]

    def _seconds(self, columns: dict[int, float], line: int, cells: list[str]) -> list[float]:
        """Return the one time that the row gives, or none."""
        table = self._table
        return [
            table.number(cells[index], line, table.names[index], large=scale > 1.0) / scale
            for index, scale in columns.items()
            if cells[index]
        ]
