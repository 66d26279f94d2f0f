"""The browser view, in headless Chromium."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec
from io import BytesIO

import numpy as np
import pytest
from std_srvs.srv import SetBool
from support.commands import TRIGLIDE, robot_up
from support.controllers import missing
from support.ros import TIMEOUT, Process, new_namespace, start_node, wait_until

from triglide_ros.client import Client
from triglide_ros.viewer.controls import GREEN, RED, paragraph

# Not importorskip: launch_testing's plugin imports every test file while pytest collects, and a
# skip raised there drops all the other files too.
pytestmark = pytest.mark.skipif(
    not (find_spec("viser") and find_spec("playwright")), reason="needs viser and playwright"
)

FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Drawn in software at the full rate, the scene would take both cores from the robot.
SLOW_FRAMES = """
window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 1000);
window.cancelAnimationFrame = clearTimeout;
"""


def view_of(robot, *, allow_control):
    from triglide_ros.viewer.view import View

    return View(robot, 0, allow_control)


@contextmanager
def page_of(view):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        missing("chromium is not installed")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(viewport={"width": 900, "height": 620}, device_scale_factor=0.3)
        page.add_init_script(SLOW_FRAMES)
        page.set_default_timeout(90_000)
        page.goto(view.address)
        yield page
        browser.close()


def click(page, label):
    page.get_by_role("button", name=label, exact=True).dispatch_event("click")


def set_speed(page, percent):
    page.locator("input[type=text]").first.fill(str(percent))


def set_target(page, view, *millimetres):
    for index, value in enumerate(millimetres):
        page.locator("input[type=text]").nth(1 + index).fill(str(value))
    wait_until(lambda: view.controls.target == pytest.approx([v / 1000 for v in millimetres]))


def test_the_view_homes_moves_refuses_and_stops_a_simulated_robot():
    namespace = new_namespace()
    with (
        robot_up("--namespace", namespace),
        Client(namespace, TIMEOUT) as robot,
        view_of(robot, allow_control=False) as view,
        page_of(view) as page,
    ):
        assert view.server.get_host() == "127.0.0.1"
        assert view.server.request_share_url() is None
        page.get_by_text("twist").wait_for()
        click(page, "Home")
        page.get_by_text("0.0, 0.0, 299.8 mm").wait_for()
        set_target(page, view, 40, -20, 80)
        click(page, "Go to target")
        page.get_by_text("40.0, -20.0, 80.0 mm").wait_for()
        assert tuple(view.controls.ball.color) == GREEN
        set_target(page, view, 40, -20, -5)
        page.get_by_text("below the floor").wait_for()
        assert tuple(view.controls.ball.color) == RED
        set_speed(page, 40)
        wait_until(lambda: robot.speed_scale() == 0.4, "the slider's value")
        robot.set_speed_scale(0.7)
        wait_until(lambda: view.controls.speed.value == 70, "the slider to follow")
        click(page, "Emergency stop")
        wait_until(lambda: robot.status().fault, "the fault")


@pytest.mark.slow
def test_the_view_draws_a_keep_out_box(tmp_path):
    namespace, config = new_namespace(), tmp_path / "robot.yaml"
    box = "{min: [-0.09, -0.03, 0.0], max: [-0.03, 0.03, 0.05]}"
    config.write_text(f"/**:\n  ros__parameters:\n    keep_out: {{clamp: {box}}}\n")
    with (
        robot_up("--namespace", namespace, "--config", config),
        Client(namespace, TIMEOUT) as robot,
        view_of(robot, allow_control=False) as view,
        page_of(view) as page,
    ):
        wait_until(lambda: on_the_bed(page)["box"] > 20, "the keep-out box", 90.0)


@pytest.mark.slow
def test_on_a_real_port_the_view_stops_but_does_not_start_motion(tmp_path):
    namespace, port = new_namespace(), tmp_path / "port"
    with (
        Process(*TRIGLIDE, "sim-controller", "--link", port),
        robot_up("--namespace", namespace, "--port", port),
        Client(namespace, TIMEOUT) as robot,
        view_of(robot, allow_control=False) as view,
    ):
        wait_until(lambda: robot.status().connected, "the controller")
        robot.home()
        home = robot.position()
        with page_of(view) as page:
            page.get_by_text("Watching only.").wait_for()
            assert page.get_by_role("button", name="Home").is_disabled()
            # Any page that reaches the socket can send a click, whatever the button looks like.
            view.controls.go_button.disabled = False
            page.get_by_role("button", name="Go to target", disabled=False).dispatch_event("click")
            page.get_by_text("Refused: This is a real machine").wait_for()
            assert robot.position() == home
            set_speed(page, 90)
            wait_until(lambda: robot.speed_scale() == 0.9, "the slower speed")
            set_speed(page, 100)
            page.wait_for_function("document.querySelector('input[type=text]').value == '90'")
            assert robot.speed_scale() == 0.9
            with view_of(robot, allow_control=True) as allowed:
                allowed.controls.go()
                wait_until(lambda: robot.position() == pytest.approx(allowed.controls.target))
            click(page, "Emergency stop")
            wait_until(lambda: robot.status().fault, "the fault")


CELL = """/**:
  ros__parameters:
    picker: {place: [-0.02, 0.015, 0.02], tray_counts: [2, 1], tray_pitch: [0.03, 0.03]}
    simulated_belt: {width: 0.03, speed: 0.02, spacing: 0.04, parts: 200}
"""


def on_the_bed(page):
    """Return how many pixels over the bed have the colour of each thing of the picker's."""
    from matplotlib.colors import rgb_to_hsv
    from matplotlib.image import imread

    picture = page.screenshot(clip={"x": 100, "y": 210, "width": 390, "height": 300})
    hue, saturation, value = rgb_to_hsv(imread(BytesIO(picture))[..., :3]).T
    hues = {"parts": 0.1, "placed": 0.38, "tray": 0.72, "box": 0.93}
    found = {name: np.sum((saturation > 0.3) & (abs(hue - at) < 0.05)) for name, at in hues.items()}
    return found | {"belt": np.sum((saturation < 0.3) & (value < 0.7))}


@pytest.mark.slow
def test_the_view_shows_the_belt_its_parts_and_the_tray_as_it_fills(tmp_path):
    namespace, config = new_namespace(), tmp_path / "cell.yaml"
    config.write_text(CELL)
    with (
        robot_up("--namespace", namespace, "--config", config, "--picker"),
        Client(namespace, TIMEOUT) as robot,
        view_of(robot, allow_control=False) as view,
    ):
        view.server.initial_camera.position = (0.04, -0.06, 0.13)
        view.server.initial_camera.look_at = (0.04, 0.0, 0.01)
        with page_of(view) as page:

            def shown():
                found = on_the_bed(page)
                return {name for name, pixels in found.items() if pixels >= 30}

            def is_full():
                # A browser can starve a pick of setpoints, and that halts the picker.
                robot.call(SetBool, "picker/enable", SetBool.Request(data=True))
                page.wait_for_timeout(500)
                return page.get_by_text("2 picked").count()

            wait_until(lambda: shown() == {"tray"}, "the empty tray alone", 90.0)
            with start_node("belt_simulator", namespace, {"config_file": config}):
                wait_until(lambda: shown() == {"tray", "belt", "parts"}, "the belt", 90.0)
                robot.home()
                wait_until(is_full, "two picks", 120.0)
                robot.move_to((0.0, 0.0, 0.25))  # out of the picture
                wait_until(lambda: "placed" in shown(), "the parts in the tray", 90.0)


def test_the_robots_words_stay_text():
    assert "<script>" not in paragraph("Shaft:", "<script>alert(1)</script>")
