"""Describes what the package offers to other programs, one fact in a line.

To record a release, run this file with that release's Python: `surface.py python > api.txt`, and
`surface.py ros > interface.txt`.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import keyword
import re
import sys
from pathlib import Path

import triglide_ros
from triglide_ros.cli.main import COMMANDS
from triglide_ros.config import robot, shaft

ROOT = Path(triglide_ros.__file__).parents[1]


def arguments(function):
    words, is_starred = [], False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not is_starred:
            words.append("*")
        is_starred |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        words.append(stars + parameter.name + ("" if parameter.default is parameter.empty else "="))
    return f"({', '.join(words)})"


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("triglide_ros")


def members(name, kind):
    if issubclass(kind, enum.Enum):
        return [name, *(f"{name}.{member}" for member in kind.__members__)]
    has_constructor = inspect.isfunction(kind.__init__) or issubclass(kind, tuple)
    lines = [name + arguments(kind) if has_constructor else name]
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {key for base in kind.__mro__ if is_ours(base) for key in vars(base)}
    for key in sorted(key for key in own - set(fields) if not key.startswith("_")):
        member = getattr(kind, key)
        lines.append(f"{name}.{key}{arguments(member) if callable(member) else ''}")
    return lines


def python_names():
    """Yield the names of the API page, in the form of released_api.txt."""
    page = (ROOT / "docs" / "python-api.md").read_text()
    for module in re.findall(r"^\| `triglide_ros\.(\S+)`", page, re.MULTILINE):
        yield module
        imported = importlib.import_module(f"triglide_ros.{module}")
        for name in imported.__all__:
            found = getattr(imported, name)
            if inspect.isclass(found) and is_ours(found):
                yield from (f"    {line}" for line in members(name, found))
            else:
                yield f"    {name}{arguments(found) if inspect.isfunction(found) else ''}"


def message_fields(root=ROOT):
    for file in sorted(root.glob("triglide_interfaces/*/*.*")):
        for part, text in enumerate(re.split(r"^---$", file.read_text(), flags=re.MULTILINE)):
            lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
            yield from (f"field {file.name} {part} {line}" for line in lines if line)


def command_options():
    for command in COMMANDS:
        name = command.replace("-", "_") + ("_" if keyword.iskeyword(command) else "")
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"triglide_ros.cli.{name}").add_arguments(parser)
        yield f"command {command}"
        places = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for word in action.option_strings or [f"argument {places.index(action) + 1}"]:
                yield f"command {command} {word}"
                yield from (f"command {command} {word} {each}" for each in action.choices or ())


def parameters():
    for parameter in (*robot.PARAMETERS, *shaft.PARAMETERS):
        yield f"parameter {parameter.name} {json.dumps(parameter.default)}"
        yield from (f"parameter {parameter.name} is {each!r}" for each in parameter.choices)


def interface(root=ROOT):
    """Return the messages' fields, the commands' options, and the parameters with defaults."""
    return [*message_fields(root), *command_options(), *parameters()]


if __name__ == "__main__":
    print(*{"python": python_names, "ros": interface}[sys.argv[1]](), sep="\n")
