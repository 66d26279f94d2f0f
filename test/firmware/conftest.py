"""One conformance suite, for the firmware on both chips and for the embedded controller."""

import pytest
from support.controllers import KINDS, homed


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def bench(kind):
    """A homed machine. Whatever the test does, the motors must still hold at its end."""
    bench = homed(kind)
    yield bench
    assert bench.board.holding
    bench.board.close()
