"""Changing a robot file keeps every other setting, however the file is laid out."""

import pytest

from triglide_ros.config.reader import parse_parameters
from triglide_ros.config.writer import change_parameters, format_parameters

CHANGES = {"geometry.switch_height": [0.5, 0.6, 0.7], "geometry.frame_radius": [0.2, 0.2, 0.2]}
TOP = "# mine\n/**:\n  ros__parameters:\n"
SHAFT = "/**/design_check:\n  ros__parameters:\n    shaft: {speed_rpm: 900}\n"


@pytest.mark.parametrize(
    "text",
    [
        TOP + "    geometry:\n      # tape\n      switch_height: 0.5\t# m\n      rod_length: 0.3\n",
        TOP
        + "    geometry:\n      switch_height:\n      - 1\n      - 2\n      - 3\n    tf_prefix: a",
        TOP + "    geometry: {switch_height: [1, 2, 3], rod_length: 0.3}\n" + SHAFT,
        TOP + "    geometry.switch_height: 0.5\n    hardware: {port: '/dev/a #b'}\n",
        TOP + "    limits:\n      radius: 0.1\n",
        "# mine\nleft:\n  hardware:\n    ros__parameters: {geometry: {switch_height: 1}}\n"
        "  trajectory:\n    ros__parameters: {geometry: {switch_height: 1}}\n",
    ],
)
def test_settings_and_comments_stay(text):
    changed = change_parameters(text, CHANGES)
    assert parse_parameters(changed) == {**parse_parameters(text), **CHANGES}
    assert changed.count("#") == text.count("#")


def test_a_value_shared_through_an_anchor_changes_only_where_it_is_meant_to():
    text = TOP + "    geometry: {frame_radius: &r 0.17}\n    limits: {radius: *r}\n" + SHAFT
    changed = parse_parameters(change_parameters(text, CHANGES))
    assert changed == {**CHANGES, "limits.radius": 0.17, "shaft.speed_rpm": 900}


def test_text_stays_text_and_floats_stay_floats():
    values = {"tf_prefix": 'on: "x"\n', "limits.floor": 1e-5, "limits.radius": 2.0}
    text = format_parameters(values, {"tf_prefix": "a\nb: 1\u2028c: 2\x1b"})
    assert parse_parameters(text) == values
    assert "floor: 0.00001\n      radius: 2.0\n" in text
