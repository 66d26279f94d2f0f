"""What was written for the release at commit ae448ad still works, and gives what it gave.

That release recorded everything in `ae448ad/`, so nothing there is ever brought up to date.
`test_moved.py` checks its Python names.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

KEPT = Path(__file__).with_name("ae448ad")
RESULTS = json.loads((KEPT / "results.json").read_text())


def assert_holds(found, kept, where=""):
    """Fields may have been added. Text is for people, so only names and numbers are kept."""
    if isinstance(kept, dict):
        for key, value in kept.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(kept, list):
        assert len(found) == len(kept), where
        for index, value in enumerate(kept):
            assert_holds(found[index], value, f"{where}[{index}]")
    elif isinstance(kept, float):
        assert found == pytest.approx(kept, rel=1e-4, abs=1e-7), where
    else:
        assert found == kept, where


@pytest.mark.parametrize("command", RESULTS)
def test_a_stored_file_gives_the_same_result(triglide, monkeypatch, command):
    monkeypatch.chdir(KEPT)
    status, output, errors = triglide(*command.split(), "--json")
    assert status == 0, errors
    assert_holds(json.loads(output), RESULTS[command])


def test_every_field_option_and_parameter_is_still_there():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from support.surface import interface

    present = set(interface(KEPT.parents[2]))
    kept = (KEPT / "interface.txt").read_text().splitlines()
    assert [line for line in kept if line not in present] == []


def test_a_users_program_runs_on_nodes_with_every_topic_and_service():
    from support.commands import robot_up
    from support.ros import Peer, new_namespace, wait_until

    namespace = new_namespace()
    lacking = set((KEPT / "graph.txt").read_text().splitlines())

    def has_all(peer):
        for node, role in {tuple(line.split()[:2]) for line in lacking}:
            if (node, namespace) in peer.node.get_node_names_and_namespaces():
                ask = getattr(peer.node, f"get_{role}_names_and_types_by_node")
                for name, kinds in ask(node, namespace):
                    lacking.discard(
                        f"{node} {role} {name.removeprefix(f'{namespace}/')} {kinds[0]}"
                    )
        return not lacking

    with robot_up("--config", KEPT / "cell.yaml", "--namespace", namespace):
        command = [sys.executable, KEPT / "program.py", namespace]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert (done.stdout, done.returncode) == ((KEPT / "program.txt").read_text(), 0), (
            done.stderr
        )
        with Peer(namespace) as peer:
            wait_until(lambda: has_all(peer), lacking)
