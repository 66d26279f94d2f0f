"""The `stop` and `pause` services, which brake even while the node is taking in a large goal."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from triglide_ros.control.motion import MotionControl
from triglide_ros.errors import TriglideError
from triglide_ros.motion.execution.supervisor import Supervisor
from triglide_ros.nodes.runtime.spinning import awaitable, between_callbacks

Order = Callable[[Supervisor], Future[None]]


def serve_stop_and_pause(
    node: Node, listener: Node, lend: Callable[[], AbstractContextManager[MotionControl]]
) -> None:
    """Serve them under the names that `node` gives them, on the executor of `listener`."""
    stops = node.create_publisher(Empty, "stop_requested", 10)

    def serve(name: str, order: Order, done: str, *, is_announced: bool = False) -> None:
        def give() -> Future[None] | TriglideError:
            try:
                with lend() as control:
                    return order(control.supervisor)
            except TriglideError as error:
                return error

        async def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            first = give()
            if is_announced:  # for those who send goals by themselves, and have none running
                stops.publish(Empty())
            # The goal that the node is taking in was sent earlier, so the order is for it too.
            second = await awaitable(between_callbacks(node, give), listener.executor)
            at_rest = first if isinstance(second, TriglideError) else second
            if isinstance(at_rest, TriglideError):
                response.message = str(at_rest)
            else:
                await awaitable(at_rest, listener.executor)
                response.success, response.message = True, done
            return response

        name = node.resolve_service_name(name)
        listener.create_service(Trigger, name, serve, callback_group=ReentrantCallbackGroup())

    serve(
        "stop",
        lambda supervisor: supervisor.stop("stopped on request"),
        "stopped",
        is_announced=True,
    )
    serve("pause", Supervisor.pause, "paused")
