"""This project's own firmware, which speaks docs/protocol.md.

Beside the modules that every controller has, `queue` keeps a braking tail behind the motion,
`framing` encodes its frames, `homing` watches that move, `boards` lists the boards that it runs on,
`spare_pins` puts the named inputs and outputs on them, and `toolchain` builds and uploads it.
"""

from triglide_ros.hardware.firmware import Firmware

__all__: list[str] = []


def _is_speaking(heard: bytes) -> bool:
    from triglide_ros.hardware.native.framing import FrameReader

    return bool(FrameReader().feed(heard))


def _diagnose(heard: bytes) -> str:
    deaf = "the controller talks but does not listen: check its cable"
    return deaf if _is_speaking(heard) else ""


FIRMWARE = Firmware(
    name="triglide",
    title="the triglide firmware",
    driver="NativeDriver",
    max_step_rate=40_000,
    remedy="upload this project's firmware with `triglide flash`",
    is_speaking=_is_speaking,
    diagnose=_diagnose,
)
