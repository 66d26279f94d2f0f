"""The hardware node, which converts messages for `control.hardware`.

node     its services and subscriptions
reports  what it publishes
"""

from triglide_ros.nodes.hardware.node import main as main

__all__: list[str] = []
