"""Draws a URDF of boxes, cylinders and spheres in a viser scene, and poses it."""

from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree

import numpy as np

from triglide_ros.dependencies import transforms3d
from triglide_ros.kinematics import Array


class Model:
    """Each link is a frame below its parent's, so the browser does the forward kinematics."""

    def __init__(self, scene: Any, urdf: str) -> None:
        self._scene, self._robot = scene, ElementTree.fromstring(urdf)
        self._colours = {
            material.get("name"): tuple(_numbers(material.find("color"), "rgba")[:3])
            for material in self._robot.findall("material")
        }
        self._joints: dict[str, tuple[Any, Array, bool]] = {}
        children = {child.get("link") for child in self._robot.findall("joint/child")}
        (root,) = (link for link in self._robot.findall("link") if link.get("name") not in children)
        self._add_link(root, "/robot")

    def pose(self, names: Iterable[str], values: Iterable[float]) -> None:
        for name, value in zip(names, values, strict=True):
            if name in self._joints:
                frame, axis, slides = self._joints[name]
                if slides:
                    frame.position = axis * value
                else:
                    frame.wxyz = transforms3d().quaternions.axangle2quat(axis, value)

    def _add_link(self, link: ElementTree.Element, path: str) -> None:
        for index, visual in enumerate(link.findall("visual")):
            self._add_visual(visual, f"{path}/visual_{index}")
        links = {other.get("name"): other for other in self._robot.findall("link")}
        for index, joint in enumerate(self._robot.findall("joint")):
            if _child(joint, "parent").get("link") != link.get("name"):
                continue
            below = f"{path}/joint_{index}"
            self._scene.add_frame(below, show_axes=False, **_placement(joint))
            if joint.get("type") != "fixed":
                below += "/moved"
                frame = self._scene.add_frame(below, show_axes=False)
                axis, slides = _numbers(joint.find("axis"), "xyz"), joint.get("type") == "prismatic"
                self._joints[joint.attrib["name"]] = (frame, axis, slides)
            self._add_link(links[_child(joint, "child").get("link")], below)

    def _add_visual(self, visual: ElementTree.Element, path: str) -> None:
        shape = _child(visual, "geometry/*")
        look = {
            "color": self._colours[_child(visual, "material").get("name")],
            **_placement(visual),
        }
        if shape.tag == "box":
            self._scene.add_box(path, dimensions=_numbers(shape, "size"), **look)
        elif shape.tag == "cylinder":
            radius, length = float(shape.attrib["radius"]), float(shape.attrib["length"])
            self._scene.add_cylinder(path, radius, length, **look)
        else:
            self._scene.add_icosphere(path, float(shape.attrib["radius"]), subdivisions=2, **look)


def _child(element: ElementTree.Element, path: str) -> ElementTree.Element:
    return element.findall(path)[0]


def _numbers(element: ElementTree.Element | None, name: str) -> Array:
    text = "0 0 0" if element is None else element.get(name, "0 0 0")
    return np.array(text.split(), dtype=float)


def _placement(element: ElementTree.Element) -> dict[str, Array]:
    origin = element.find("origin")
    turn = transforms3d().euler.euler2quat(
        *_numbers(origin, "rpy")
    )  # about fixed axes, as in a URDF
    return {"position": _numbers(origin, "xyz"), "wxyz": turn}
