"""Entities may be destroyed from the main thread at any moment."""

import sys

import pytest

from support import churn
from support.live import PATIENCE


@pytest.mark.parametrize('take', ['fast', 'slow'])
def test_entities_come_and_go_while_the_executor_spins(live, take):
    child = live.run([sys.executable, churn.__file__, take])
    assert child.process.wait(PATIENCE) == 0, child.output
