"""Reads ROS 2 parameter files, more forgivingly than ROS does and without YAML's surprises."""

import difflib
import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from triglide_ros.config.dump import SELF_CONTAINED
from triglide_ros.config.parameters import Values
from triglide_ros.config.yaml_tree import MAX_BYTES, compose
from triglide_ros.errors import InputError
from triglide_ros.files import DECIMAL, read_text

NODES = ("kinematics", "trajectory", "hardware", "design_check")

_MARKER = "ros__parameters"
_MAX_NAME = 1000
_STRAY_TABS = re.compile(r"(?<=\S)[ \t]*\t[ \t]*|^[ \t]+$", re.MULTILINE)
_MISSPELT = 0.85  # the likeness of a name with one letter wrong, or two swapped
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_parameters(path: str | Path, nodes: Collection[str] = NODES) -> Values:
    """Return the values that a file gives to any of `nodes`, by dotted name."""
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        return parse_parameters(text, nodes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_parameters(text: str, nodes: Collection[str] = NODES) -> Values:
    """Return the values that a parameter file's text gives to any of `nodes`.

    A section applies if it is for every node (`/**`), ends in one of the names, or is a node's
    dump. The nodes share one robot, so two sections may not disagree.
    """
    # A tab cannot indent YAML, and PyYAML refuses one even at the end of a line.
    root = compose(text if len(text) > MAX_BYTES else _STRAY_TABS.sub(" ", text))
    if root is None:
        raise InputError("the file is empty")
    wanted = _sections_for(root, nodes)
    _require_one_robot(wanted)
    values: Values = {}
    for _, body in wanted:
        for name, node in _leaves(body, ""):
            value = _value(node, name)
            if name in values and values[name] != value:
                raise _error(node, f"{name} is given twice, as {values[name]} and {value}")
            values[name] = value
    return values


def _sections_for(root: Any, nodes: Collection[str]) -> list[tuple[str, Any]]:
    """Pass over other nodes' sections, but not over a misspelt one, whose limits would be lost."""
    sections, wanted = list(_sections(root, "")), []
    for name, body in sections:
        node = name.rpartition("/")[2]
        if node in ("*", "**", *nodes) or _is_dump(body):
            wanted.append((name, body))
        elif near := difflib.get_close_matches(node.lower(), nodes, n=1, cutoff=_MISSPELT):
            raise _error(body, f"the section {name} is for no node here; did you mean {near[0]}?")
    if not wanted:
        found = ", ".join(name for name, _ in sections) or "nothing"
        raise InputError(f"its sections are for {found}, not for /** or {', '.join(nodes)}")
    return wanted


def _is_dump(body: Any) -> bool:
    return isinstance(body, yaml.MappingNode) and any(
        key.value == SELF_CONTAINED.name and _value(node, key.value) is True
        for key, node in body.value
    )


def _require_one_robot(sections: list[tuple[str, Any]]) -> None:
    """Refuse namespaces that set different parameters: merged, they would be neither machine."""
    given: dict[str, set[str]] = {}
    for section, body in sections:
        namespace = section.rpartition("/")[0]
        if namespace and "*" not in namespace:
            given.setdefault(namespace, set()).update(name for name, _ in _leaves(body, ""))
    for first, second in pairwise(given):
        if differing := given[first] ^ given[second]:
            raise InputError(
                f"only one of {first} and {second} sets {min(differing)}; give each robot a file"
                " of its own"
            )


def _error(node: Any, message: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {message}")


def _entries(mapping: Any, name: str) -> Iterator[tuple[str, Any]]:
    if len(name) > _MAX_NAME:
        raise _error(mapping, f"a group's full name has more than {_MAX_NAME:,} characters")
    own = {key.value for key, _ in mapping.value if isinstance(key, yaml.ScalarNode)}
    for key, node in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _error(key, "expected a name")
        if mapping.flow_style and node.value == "" and DECIMAL.fullmatch(key.value):
            raise _error(key, f"{name}: ',{key.value}' is a decimal comma; write a point")
        if key.value == "<<" and isinstance(node, yaml.MappingNode):
            yield from (entry for entry in _entries(node, f"{name}.") if entry[0] not in own)
        else:
            yield key.value, node


def _sections(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(node, yaml.MappingNode):
        raise _error(node, f"a parameter must stand below '/**:' and '{_MARKER}:'")
    for key, child in _entries(node, name):
        if key == _MARKER:
            yield name or "/**", child
        else:
            yield from _sections(child, f"{name}/{key.strip('/')}")


def _leaves(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(node, yaml.MappingNode):
        for key, child in _entries(node, name):
            yield from _leaves(child, f"{name}.{key}" if name else key)
    elif node.value == "" and not node.style and "." not in name:
        return  # a heading whose entries are all commented out
    elif name:
        yield name, node
    else:
        raise _error(node, f"expected 'name: value' below {_MARKER}")


def _value(node: Any, name: str) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node)
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        raise _error(node, f"{name}: a list holds plain values only")
    items = [_scalar(item) for item in node.value]
    if node.flow_style:
        _refuse_decimal_commas(node, items, name)
    return items


def _refuse_decimal_commas(node: Any, items: list[Any], name: str) -> None:
    """Refuse `[0,5, 45]` and `[1,05]`, which YAML splits into more numbers than were meant."""
    pairs = list(pairwise(node.value))
    tight = [right.start_mark.index - left.end_mark.index == 1 for left, right in pairs]
    has_spaces = not all(tight)
    for index, (left, right) in enumerate(pairs):
        could_join = tight[index] and type(items[index]) is int and right.value.isdigit()
        padded = len(right.value) > 1 and right.value.startswith("0")
        if could_join and (padded or has_spaces):
            raise _error(
                left,
                f"{name}: '{left.value},{right.value}' looks like a decimal comma; write a point,"
                " or put a space after every comma",
            )


def _scalar(node: Any) -> Any:
    text = node.value
    if node.style:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if DECIMAL.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return None if text in ("", "~", "null") else _BOOLEANS.get(text.lower(), text)
