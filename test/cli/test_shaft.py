import json
import re
from html.parser import HTMLParser

import pytest
from pytest import approx

from triglide_ros.config.shaft import example_file

EXAMPLE = example_file().read_text(encoding="utf-8")


def result(triglide, *words):
    status, out, err = triglide("shaft", "--json", *words)
    assert status in (0, 1), err
    return json.loads(out)


def test_the_table_marks_what_governs_and_what_was_not_checked(triglide):
    status, out, err = triglide("shaft")
    assert status == 0
    assert re.search(r"twist .* 27\.948 mm +pass, governs", out)
    assert out.count("governs") == 1
    assert re.search(r"Not checked\n(.+\n)* +fatigue +needs", out) and err == ""
    last = out.splitlines()[-1]
    assert last.startswith("PARTIAL PASS") and "fatigue (needs criteria.fatigue_safety" in last
    assert "gear_slope" not in last and "buckling" not in last


@pytest.mark.slow
def test_a_full_pass_says_so_in_every_output(triglide, tmp_path):
    out = tmp_path / "report.html"
    report = result(triglide, "--from-robot", "--report", out)
    assert (report["complete"], report["gaps"]) == (True, [])
    assert report["verdict"].startswith("PASS at 6 mm, on every criterion that applies")
    page = Page(out)
    assert page.tags.count("svg") == 4 and '"verdict pass"' in out.read_text(encoding="utf-8")
    for expected in ("available, estimated", "needed", f"speed: {report['highest_speed']}"):
        assert expected in page.text
    assert not result(triglide, "--report", out)["complete"]
    assert '"verdict partial"' in out.read_text(encoding="utf-8")


def test_json_is_in_si(triglide):
    report = result(triglide)
    assert (report["passed"], report["governing"]) == (True, "twist")
    assert report["minimum_diameter"] == approx(0.027948, abs=5e-7)
    assert report["reactions"][1] == approx([0, -254.64791, 138.0125])
    assert report["criteria"][0]["limit"] == 75e6
    assert {"N", "Ty", "Tz", "Mt", "Mfy", "Mfz"} <= {d["name"] for d in report["diagrams"]}


def test_a_failed_check_exits_1_and_bad_input_2(triglide):
    status, out, _ = triglide("shaft", "--set", "shaft.diameters_mm=[25]")
    assert status == 1 and "FAIL at 25 mm: twist" in out
    status, out, err = triglide("shaft", "--set", "shaft.diameters_mm=[0]")
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_opens_as_windows_saves_it(triglide, tmp_path, encoding):
    text = EXAMPLE.replace("0.002", "2e-3").replace("[0.0, 45.0]", "[0, 45.0]") + "# 30°\n"
    path = tmp_path / "shaft.yaml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert result(triglide, path) == result(triglide)


@pytest.mark.parametrize(
    "number", sorted(set(re.findall(r"\d+\.\d+", EXAMPLE)) - {"300.0", "450.0"})
)
def test_a_decimal_comma_is_refused(triglide, tmp_path, number):
    path = tmp_path / "shaft.yaml"
    path.write_text(re.sub(rf"\b{re.escape(number)}\b", number.replace(".", ","), EXAMPLE))
    status, _, err = triglide("shaft", path)
    assert status == 2 and "point" in err


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_complete_and_self_contained_and_names_stay_text(triglide, tmp_path):
    name = "<script>alert($x^$)</script> & 齿轮"
    source, out = tmp_path / "<img src=x>.yaml", tmp_path / "report.html"
    text = example_file().with_name("shaft_countershaft.yaml").read_text(encoding="utf-8")
    force = "    forces: {cam: {position_mm: 100, force_n: [0, 20, 0]}}\n"
    source.write_text(text.replace("pinion:", f'"{name}":') + force, encoding="utf-8")
    report = result(triglide, source, "--report", out)
    page = Page(out)
    assert page.tags.count("svg") == 3 and not {"script", "img", "link"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    headings = [f"{criterion['name']}: pass" for criterion in report["criteria"]]
    assert len(headings) == 11
    for expected in (name, source.name, report["verdict"], "Mfy", "Resultant slope", *headings):
        assert expected in page.text


def test_a_name_cannot_steer_the_terminal(triglide, tmp_path):
    path = tmp_path / "shaft.yaml"
    path.write_text(EXAMPLE.replace("pinion:", r'"\e[2Jpinion":'))
    _, out, _ = triglide("shaft", path)
    assert "\x1b" not in out and "[2Jpinion" in out


def test_neither_the_input_nor_an_older_report_is_lost(triglide, tmp_path):
    source, out = tmp_path / "shaft.yaml", tmp_path / "report.html"
    source.write_text(EXAMPLE)
    out.write_text("older")
    assert triglide("shaft", source, "--report", source)[0] == 2
    assert triglide("shaft", source, "--report", out, "--set", "shaft.speed_rpm=0")[0] == 2
    assert (source.read_text(), out.read_text()) == (EXAMPLE, "older")


@pytest.mark.slow
def test_from_robot_says_whether_the_shaft_survives_a_payload(triglide, tmp_path):
    out = tmp_path / "report.html"
    light = result(triglide, "--from-robot", "--report", out)
    heavy = result(triglide, "--payload", "8")
    assert light["passed"] and not heavy["passed"]
    assert heavy["motor_torque"] > 8 * 9.8 * 0.006366 > light["motor_torque"]
    page, table = Page(out).text, triglide("shaft", "--from-robot")[1]
    assert "motor torque" in page and "motor torque" in table
    assert all(re.search(r"payload *0\.5 kg", text) for text in (page, table))
    assert "effector 0.18 kg, carriage 0.12 kg, friction 2 N, belt tension 30 N" in page
    assert not re.search(r"1e\N{MINUS SIGN}1\d", page)  # the axis of a plane without load


def test_from_robot_needs_the_drive_parameters(triglide):
    status, _, err = triglide("shaft", example_file(), "--from-robot")
    assert status == 2 and "drive parameters" in err


@pytest.mark.slow
def test_a_robot_file_that_loads_nothing_is_warned_of(triglide):
    config = ("--config", example_file().with_name("robot.yaml"))
    assert "--config has no effect" in triglide("shaft", *config)[2]
    assert "--config" not in triglide("shaft", "--from-robot", *config)[2]


def test_a_report_without_a_name_is_refused(triglide):
    status, _, err = triglide("shaft", "--report", "")
    assert status == 2 and "name is empty" in err


def test_a_program_loads_the_drive_by_its_own_motion(triglide, tmp_path):
    program = tmp_path / "lift.gcode"
    program.write_text("G21\nG90\nG0 Z100\nG0 Z250\n")
    report = result(triglide, "--program", program)
    # On the axis each carriage lifts itself and a third of the tool, at the acceleration limit.
    assert report["carriage_force"] == approx((0.68 / 3 + 0.12) * (9.80665 + 5) + 2, 5e-3)
    assert report["shaft_speed"] == approx(0.35 / 0.006366, 5e-3)
