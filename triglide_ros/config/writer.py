"""Writes robot files, and changes values in one while leaving the rest of its text alone."""

import contextlib
import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from triglide_ros.config.parameters import Values
from triglide_ros.config.reader import parse_parameters
from triglide_ros.config.robot import ROBOT_NODES
from triglide_ros.config.yaml_tree import compose
from triglide_ros.errors import InputError, printable

_DIGITS = 9  # a nanometre


def rounded(value: Any) -> Any:
    """Return a value as it is written: numbers to nine decimals, and any sequence as a list."""
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return round(float(value), _DIGITS) + 0.0 if isinstance(value, float) else value


def format_value(value: Any) -> str:
    """Return YAML that ROS reads as the same type: a float always has its point."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, float):
        text = f"{rounded(value):.{_DIGITS}f}".rstrip("0")
        return f"{text}0" if text.endswith(".") else text
    return json.dumps(value)


def comment(text: str, indent: str = "") -> str:
    """Return any text as comment lines."""
    start = f"{indent}# "
    lines = textwrap.wrap(printable(text), 100, initial_indent=start, subsequent_indent=start)
    return "".join(f"{line}\n" for line in lines)


def format_parameters(
    values: Mapping[str, Any], notes: Mapping[str, str] | None = None, section: str = "/**"
) -> str:
    """Return a parameter file's section, with each note as a comment above its value."""
    groups: dict[str, list[str]] = {}
    for name in values:
        groups.setdefault(name.partition(".")[0] if "." in name else "", []).append(name)
    text = f"{section}:\n  ros__parameters:\n"
    for group, names in groups.items():
        text += f"    {group}:\n" if group else ""
        indent = " " * (6 if group else 4)
        for name in names:
            text += comment((notes or {}).get(name, ""), indent)
            key, value = f"{indent}{name.removeprefix(f'{group}.')}:", values[name]
            line = f"{key} {format_value(value)}\n"
            if len(line) > 100 and isinstance(value, list | tuple) and isinstance(value[0], str):
                line = "".join([f"{key}\n", *(f"{indent}- {format_value(v)}\n" for v in value)])
            text += line
    return text


def change_parameters(text: str, changes: Mapping[str, Any]) -> str:
    """Return a robot file's text with new values, and every other setting as it was.

    Comments and layout stay too, unless a changed value is shared through a YAML anchor.
    """
    changes = {name: rounded(value) for name, value in changes.items()}
    wanted = {**parse_parameters(text, ROBOT_NODES), **changes}
    with contextlib.suppress(InputError):
        edited = _edit(text, changes)
        if parse_parameters(edited, ROBOT_NODES) == wanted:
            return edited
    shaft: Values = {}
    with contextlib.suppress(InputError):  # the file need not have a section for that node
        given = parse_parameters(text, ["design_check"])
        shaft = {name: value for name, value in given.items() if name not in wanted}
    rest = format_parameters(shaft, section="/**/design_check") if shaft else ""
    whole = format_parameters(wanted) + rest
    compose(whole)  # a file beyond the limits could not be read again
    return whole


def _edit(text: str, changes: Mapping[str, Any]) -> str:
    root = compose(text.replace("\t", " "))
    sections = [
        (name, node)
        for path, node in _walk(root, "/")
        for name, _, last in [path.rpartition("/")]
        if last == "ros__parameters" and name.rpartition("/")[2] in ("", "*", "**", *ROBOT_NODES)
    ]
    sections.sort(key=lambda section: not section[0].endswith("*"))  # the one for all nodes first
    edits, absent = {}, dict(changes)
    for _, body in sections:
        for name, node in _walk(body, "."):
            if name in changes:
                is_block_list = isinstance(node, yaml.SequenceNode) and not node.flow_style
                end = (node.value[-1] if is_block_list else node).end_mark.index
                edits[node.start_mark.index, end] = "  " * is_block_list + format_value(
                    changes[name]
                )
                absent.pop(name, None)
    for name, value in absent.items():
        group, _, last = name.partition(".")
        homes = [(dict(_walk(body, ".")).get(group), last) for _, body in sections]
        homes += [(body, name) for _, body in sections]
        for home, key in homes:
            if isinstance(home, yaml.MappingNode) and home.value:
                at, after = _start_of(home, text)
                edits[at, at] = edits.get((at, at), "") + after.format(key, format_value(value))
                break
    for (start, end), new in sorted(edits.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def _start_of(mapping: Any, text: str) -> tuple[int, str]:
    """Return where a new first entry goes, above the old one's comments, and its template."""
    first = mapping.value[0][0].start_mark
    if mapping.flow_style:
        return first.index, "{}: {}, "
    above = text[: first.index - first.column].splitlines(keepends=True)
    while above and above[-1].lstrip().startswith("#"):
        above.pop()
    return len("".join(above)), " " * first.column + "{}: {}\n"


def _walk(node: Any, joint: str, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield everything below a mapping, by the keys that lead to it."""
    if isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            name = f"{path}{joint}{key.value}" if path else str(key.value)
            yield name, child
            yield from _walk(child, joint, name)
