"""The gate's weights can be made again from what is in the repository."""

import numpy as np
import pytest

from apjsc_ros.core.policies.bounded import gate
from training.cases import collect
from training.signals import made_up


@pytest.fixture(scope='module')
def weights():
    with np.load(gate.FILE) as file:
        return dict(file)


def test_signals_depend_on_their_seed_alone_and_can_be_sent():
    for seed in range(40):
        seconds, values = made_up(seed)
        assert np.array_equal(values, made_up(seed).values)
        assert len(seconds) == len(values) > 200
        assert np.isfinite(values).all()
        assert (np.diff(seconds) > 0).all()


def test_cases_hold_the_misses_of_every_expert(weights):
    cases = collect(weights, seed=2)
    assert len(cases.misses) == len(cases.inputs) == cases.channels.sum() > 40
    next_sample = abs(cases.misses[:, 0].astype(float))
    assert next_sample.min(1).mean() < next_sample.mean() / 2


def test_the_network_computes_what_the_gate_does(weights):
    torch = pytest.importorskip('torch', reason='only training needs PyTorch')
    from training.network import Network

    network, cases = Network(), collect(weights, seed=2)
    names = {name if '.' in name else f'{name}.weight': each for name, each in weights.items()}
    network.load_state_dict({name: torch.tensor(each.T) for name, each in names.items()})
    inputs, records, misses = (each[-cases.channels[-1] :].astype('f') for each in cases[:3])
    ours = gate.trained().blend(gate.Case(inputs, records, misses.transpose(1, 0, 2)))
    given = map(torch.tensor, (inputs, records, misses, cases.channels[-1:]))
    with torch.no_grad():
        theirs = network(*given, strict=True)
    assert pytest.approx(ours.changes, rel=1e-2, abs=1e-2) == theirs.numpy().T
