"""The gate in PyTorch, and fitting it so that forecasts last long."""

import numpy as np
import torch
from torch import Tensor, nn

from apjsc_ros.core.policies.bounded.arrays import Array
from apjsc_ros.core.policies.bounded.experts import EXPERTS
from apjsc_ros.core.policies.bounded.forecaster import INPUTS
from apjsc_ros.core.policies.bounded.gate import BETWEEN_KNOTS, DISSENT, FAINT
from apjsc_ros.core.policies.bounded.trials import RECORDS
from training.cases import HORIZONS, Cases

WIDTH = 64
BATCH = 192  # forecasts
RATE, DECAY = 4e-3, 0.05
EDGE = 0.95  # slacks; rounding takes the rest
SOFT, SHARP = 2.0, 5.0  # the power by which the chance of lasting falls, at first and in the end
STEADYING = 0.02  # weight of the misses themselves, which still teach once a forecast has failed

_KNOTS = torch.from_numpy(BETWEEN_KNOTS[:HORIZONS])


class Network(nn.Module):
    """Computes what ``Gate.blend`` does, for many forecasts at once."""

    def __init__(self) -> None:
        super().__init__()
        knots = _KNOTS.shape[1]
        self.first = nn.Linear(INPUTS + 2 * RECORDS + EXPERTS, WIDTH)
        self.second, self.shared = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        self.favour = nn.Linear(WIDTH, knots * EXPERTS)
        self.heed = nn.Linear(WIDTH, knots * RECORDS)
        self.follow = nn.Linear(WIDTH, knots * RECORDS)
        # Untrained, it goes by the records alone.
        for layer, bias in ((self.favour, 0), (self.heed, 0.8), (self.follow, 0.4)):
            nn.init.zeros_(layer.weight)
            nn.init.constant_(layer.bias, bias)

    def weights(self) -> dict[str, Array]:
        return {
            name.removesuffix('.weight'): each.numpy().T.astype(np.float16, order='C')
            for name, each in self.state_dict().items()
        }

    def forward(
        self, inputs: Tensor, records: Tensor, misses: Tensor, channels: Tensor, strict: bool
    ) -> Tensor:
        """Return the blend's misses by row and horizon.

        Unless it is ``strict``, faint experts keep their say, so that they can still earn more.
        """
        usual = records.mean(2, keepdim=True)
        leads = records - usual
        seen = torch.cat((inputs, usual[..., 0], leads.amax(2), leads[:, -1]), 1)
        first = self.first(seen).relu()
        shared = self.shared(torch.segment_reduce(first, 'mean', lengths=channels))
        hidden = first + (self.second(first) + shared.repeat_interleave(channels, 0)).relu()

        shape = len(inputs), _KNOTS.shape[1], -1
        odds = self.favour(hidden).view(shape) + self.heed(hidden).view(shape) @ leads
        signals = torch.ones(len(inputs), 1, 1).index_fill(0, channels.cumsum(0) - 1, 0)
        totals = torch.segment_reduce(leads * signals, 'sum', lengths=channels)
        consensus = (totals / (channels - 1)[:, None, None]).repeat_interleave(channels, 0)
        odds = _KNOTS @ (odds + self.follow(hidden).view(shape) @ consensus)
        trust = (odds - odds.amax(2, keepdim=True)).exp()
        trust = (trust - FAINT).relu() if strict else trust
        trust = trust / (DISSENT + (misses - _mean(misses, trust)[..., None]).square())
        return _mean(misses, trust)


def _mean(misses: Tensor, trust: Tensor) -> Tensor:
    return (trust * misses).sum(2) / trust.sum(2)


def fit(network: Network, cases: Cases, steps: int) -> float:
    """Raise the mean logarithm of the lifetime. Return what it has come to."""
    optimiser = torch.optim.AdamW(network.parameters(), RATE, weight_decay=DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, RATE, total_steps=steps, pct_start=0.1
    )
    starts, chance, mean = cases.channels.cumsum() - cases.channels, np.random.default_rng(0), 0.0
    for step in range(steps):
        chosen = chance.integers(len(starts), size=BATCH)
        counts = cases.channels[chosen]
        rows = np.repeat(starts[chosen] - counts.cumsum() + counts, counts) + range(counts.sum())
        channels, durations = torch.from_numpy(counts), torch.from_numpy(cases.durations[chosen])
        given = (torch.from_numpy(each[rows]).float() for each in cases[:3])
        misses = network(*given, channels, strict=step > 0.8 * steps)

        power = SOFT + (SHARP - SOFT) * min(1, 2 * step / steps)
        hazards = nn.functional.softplus(power * (misses.abs().clamp(1e-4) / EDGE).log())
        alive = (-torch.segment_reduce(hazards, 'sum', lengths=channels).cummax(1).values).exp()
        lasted = (durations * alive).sum(1).log1p()
        loss = STEADYING * misses.square().log1p().mean() - lasted.mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
        mean += (lasted.mean().item() - mean) / min(step + 1, 500)
    return mean
