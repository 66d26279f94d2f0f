"""With `use_sim_time` and no /clock, ROS's time stands still. A real machine does not."""

import signal
from contextlib import ExitStack

import pytest
from support.ros import new_namespace, start_node, wait_until
from support.scenarios import User

# isort: split
from diagnostic_msgs.msg import DiagnosticArray

from triglide_interfaces.msg import ControllerState
from triglide_ros.config.reader import NODES


@pytest.mark.slow
def test_feedback_diagnostics_and_the_watch_on_the_planner_go_on():
    namespace = new_namespace()
    with ExitStack() as stack:
        simulated = {"use_sim_time": "true"}
        nodes = {n: stack.enter_context(start_node(n, namespace, simulated)) for n in NODES}
        user = stack.enter_context(User(namespace))
        reports = user.listen(DiagnosticArray, "/diagnostics")
        states = user.listen(ControllerState, "controller_state")

        def have_reported_twice():
            names = [report.status[0].name for report in reports[:]]
            return all(names.count(f"{namespace}/{node}") > 1 for node in NODES)

        wait_until(have_reported_twice, "diagnostics")
        user.trigger("home")
        goal = user.send((0.0, 0.0, 0.1), speed=0.01)
        wait_until(lambda: goal.feedback and goal.feedback[-1].progress > 0.01, "feedback")
        user.trigger("stop")
        nodes["trajectory"].stop(signal.SIGKILL)
        wait_until(lambda: states[-1].reason == "the trajectory node went away", "the loss")
