"""Whoever reads YAML refuses what is beyond the stated limits, and a `!` that would be lost."""

import pytest

from triglide_ros.config import load_robot
from triglide_ros.config.reader import parse_parameters
from triglide_ros.config.shaft import parse_changes, parse_shaft, read_shaft
from triglide_ros.config.writer import change_parameters
from triglide_ros.config.yaml_tree import MAX_BYTES, MAX_DEPTH, MAX_VALUES, compose
from triglide_ros.errors import InputError

HEAD = "/**:\n  ros__parameters:\n"


def aliases(levels, entries):
    """Return lines that each repeat the one before: `entries` has a {0} for its alias."""
    lines = (f"    a{n}: &a{n} {entries.format(f'*a{n - 1}')}\n" for n in range(1, levels))
    return HEAD + "    a0: &a0 {x: 1}\n" + "".join(lines)


NINE = ", ".join(f"k{n}: {{0}}" for n in range(9))
BEYOND = {
    "aliases": (aliases(9, "{{" + NINE + "}}"), "line 8: more than 50,000 names and values"),
    "merges": (aliases(25, "{{<<: {0}, b: {0}}}"), "more than 50,000"),
    "lists": (aliases(25, "[{0}, {0}]"), "more than 50,000"),
    "nesting": (HEAD + "    a: " + "[" * 5000, "the limit is 32 levels"),
    "nesting by aliases": (aliases(40, "{{b: {0}}}"), "the limit is 32 levels"),
    "a loop": (HEAD + "    a: &a {<<: *a}", "holds itself"),
    "size": (HEAD + "#" * MAX_BYTES, "limit of 1 MB"),
    "a long value": (HEAD + "    a: " + "1" * 5000 + "x", "more than 4,096 characters"),
    "a long name": (HEAD + f"    {'a' * 600}: {{{'b' * 600}: {{c: 1}}}}", "1,000 characters"),
    "an escape": (HEAD + '    a: "\\UFFFFFFFF"', "not valid YAML"),
}


@pytest.mark.parametrize("case", BEYOND)
def test_every_reader_refuses_it(tmp_path, case):
    text, reason = BEYOND[case]
    path = tmp_path / "file.yaml"
    path.write_text(text)
    for read, given in (
        (load_robot, path),
        (read_shaft, path),
        (parse_shaft, text),
        (lambda text: change_parameters(text, {"limits.radius": 0.1}), text),
    ):
        with pytest.raises(InputError, match=reason):
            read(given)


def test_a_change_beyond_the_limits_gets_a_short_error():
    with pytest.raises(InputError, match=r"^shaft\.diameters_mm: cannot read .{,80}$"):
        parse_changes(["shaft.diameters_mm=" + "[" * 5000])


def test_the_limits_are_exact():
    assert compose("[" * MAX_DEPTH + "]" * MAX_DEPTH)
    with pytest.raises(InputError, match="32 levels"):
        compose("[" * MAX_DEPTH + "1" + "]" * MAX_DEPTH)
    full = f"[&a [{'1, ' * 99}], {'*a, ' * (MAX_VALUES // 100 - 2)}{'1, ' * 99}"
    assert compose(f"{full}]")
    with pytest.raises(InputError, match="50,000"):
        compose(f"{full}1]")


@pytest.mark.parametrize(
    ("line", "quoted"),
    [
        ("tool_pin: ! PC14", "!PC14"),
        ("tool_pin: !PC14", "!PC14"),
        ("tool_pin: !PC14  # the fan", "!PC14"),
        ("tool_pin: !!PC14", "!!PC14"),
        ("tool_pin: !^PC14", "!^PC14"),
        ("tool_pin: &pin ! PC14", "!PC14"),
        ('tool_pin: ! "PC14"', "!PC14"),
        ("valve: {pin: !PC14}", "!PC14"),
        ("enable_pins: [PE3, !PE4, !PE1]", "!PE4"),
        ("enable_pins: [PE3, PE4, !PE1]", "!PE1"),
    ],
)
def test_an_inversion_outside_quotes_is_refused_with_the_remedy(line, quoted):
    with pytest.raises(InputError) as refusal:
        parse_parameters(f"{HEAD}    {line}\n    other: 1\n")
    assert str(refusal.value).startswith("line 3: ")
    assert str(refusal.value).endswith(f'not in quotes; write "{quoted}"')


def test_quoted_pins_anchors_and_standard_tags_are_read():
    text = HEAD + '    a: &pin "!PC14"\n    b: *pin\n    c: ^!PA4\n    d: !!str PB1\n'
    assert parse_parameters(text) == {"a": "!PC14", "b": "!PC14", "c": "^!PA4", "d": "PB1"}
