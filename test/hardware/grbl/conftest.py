import pytest
from support.grbl_bench import homed


@pytest.fixture
def bench():
    bench = homed()
    yield bench
    assert not bench.board.overflowed
    assert not [line for line in bench.board.received if "=" in line]  # no setting is rewritten
