"""`triglide workspace`."""

import json

import pytest
from support.schedule import all_but


@pytest.mark.parametrize(
    "limits",
    all_but(2, ["{}", "{tool_speed: 0.01, radius: 5.0}", "{carriage_min: 0.45}", "{floor: 0.28}"]),
)
def test_it_draws_whatever_bounds_the_machine(triglide, tmp_path, limits):
    config, picture = tmp_path / "robot.yaml", tmp_path / "workspace.svg"
    config.write_text(f"/**:\n  ros__parameters:\n    limits: {limits}\n")
    status, output, errors = triglide("workspace", "--config", config, "-o", picture, "--json")
    assert (status, errors) == (0, "")
    cylinder = json.loads(output)["largest_cylinder"]
    assert f"largest cylinder, ⌀ {2000 * cylinder['radius']:.0f} ×" in picture.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "status", "message"),
    [("w.png", ["--z", "400mm"], 1, "outside the workspace"), ("w.bmp", [], 2, "must end in")],
)
def test_a_picture_that_cannot_be_drawn_leaves_no_file(
    triglide, tmp_path, name, options, status, message
):
    got, _, errors = triglide("workspace", "-o", tmp_path / name, *options)
    assert got == status
    assert message in errors
    assert list(tmp_path.iterdir()) == []
