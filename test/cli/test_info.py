"""`triglide info`."""

import json
import math

import pytest


def test_the_reference_machines_headline_numbers(triglide):
    status, output, _ = triglide("info", "--json")
    result, rise = json.loads(output), math.sqrt(0.278**2 - 0.14**2)
    assert status == 0
    assert result["home_position"] == pytest.approx([0.0, 0.0, 0.54 - rise])
    assert result["top_speed"]["centre"] == pytest.approx(0.35 * rise / 0.278)
    run = 0.14 + result["largest_cylinder"]["radius"]  # opposite a tower
    assert result["top_speed"]["worst"] == pytest.approx(0.35 * math.sqrt(1 - (run / 0.278) ** 2))
    assert result["largest_cylinder"]["volume"] < result["volume"]
    assert result["step_rate"] == pytest.approx(28_000)


def test_the_text_has_units(triglide):
    assert "home position     0.000000 0.000000 0.299825 m" in triglide("info")[1]
