"""Turns YAML text into its tree of nodes, within fixed limits. All that users give comes here."""

import re
from typing import Any

import yaml

from triglide_ros.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 50_000  # names, values and groups; an alias counts as all that it stands for
MAX_TEXT = 4096  # characters in one name or value


def compose(text: str) -> Any:
    """Return the root of a document, or None if it is empty. Its marks count into `text`."""
    if len(text) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MB")
    try:
        return _Composer(text).get_single_node()
    except yaml.MarkedYAMLError as error:
        context = error.context or ""
        if context.endswith("a tag"):
            raise _unquoted(error.context_mark) from None
        problem = "a tab; indent with spaces" if r"'\t'" in error.problem else error.problem
        if context.endswith(("flow mapping", "flow sequence")):
            problem += f"; is the bracket in line {error.context_mark.line + 1} closed?"
        raise _error(error.problem_mark, f"not valid YAML: {problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):  # the last two: an escape beyond Unicode
        raise InputError("not valid YAML") from None


class _Composer(yaml.SafeLoader):
    """Measures the tree as it grows, as if every alias were written out."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._values = self._depth = self._deepest = 0
        self._anchored: dict[str, tuple[int, int]] = {}  # each anchor's values and levels

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if isinstance(event, yaml.AliasEvent):
            node = super().compose_node(parent, index)
            if event.anchor not in self._anchored:
                raise _error(event.start_mark, f"nested too deeply: *{event.anchor} holds itself")
            self._add(event, *self._anchored[event.anchor])
            return node
        if event.tag is not None and event.tag not in self.yaml_constructors:
            raise _unquoted(event.start_mark)
        if len(getattr(event, "value", "")) > MAX_TEXT:
            raise _error(event.start_mark, f"a text of more than {MAX_TEXT:,} characters")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._add(event, 1, 1)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if event.anchor:
            self._anchored[event.anchor] = self._values - values_before, self._deepest - self._depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _add(self, event: Any, values: int, levels: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._depth + levels)
        if self._deepest > MAX_DEPTH:
            raise _error(event.start_mark, f"nested too deeply: the limit is {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise _error(
                event.start_mark,
                f"more than {MAX_VALUES:,} names and values, counting what each alias repeats",
            )


def _unquoted(mark: Any) -> InputError:
    """YAML takes a leading `!` for a type's name and drops it, and with it a pin's inversion."""
    written = re.search(r"![ \t]*[^\s,\]}]*", mark.buffer[mark.pointer :])
    quoted = re.sub(r"[\s\"']", "", written[0])[:40] if written else "!PC14"
    return _error(mark, f'YAML drops a "!" that is not in quotes; write "{quoted}"')


def _error(mark: Any, message: str) -> InputError:
    return InputError(f"line {mark.line + 1}: {message}")
