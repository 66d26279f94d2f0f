import subprocess
import sys

import pytest
from support.commands import EXAMPLES, robot_up

EXPECTED = {
    "01_call_ik.py": "carriage heights: [0.3142, 0.3153, 0.3657] m",
    "02_move.py": "arrived at [0.05, 0.05, 0.1]\nrefused: waypoint 1: tower 1",
    "03_jog.py": "jogged 2 cm",
    "04_pick_and_place.py": "placed part 2",
    "05_check_a_shaft.py": "at 6 kW it needs 33.2 mm",
}


@pytest.fixture(scope="module", autouse=True)
def robot():
    with robot_up():
        yield


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_the_example_does_what_it_says(name):
    done = subprocess.run(
        [sys.executable, EXAMPLES / name], capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert EXPECTED[name] in done.stdout
