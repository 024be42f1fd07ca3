"""Train the gate of ``bounded`` from nothing, and write its weights into the package."""

from functools import partial
from multiprocessing import Pool

import numpy as np
import torch

from apjsc_ros.core.policies.bounded.gate import FILE
from training.cases import Cases, collect
from training.network import Network, fit

# The signals and the steps of each round. A better gate comes upon other cases, hence the rounds.
ROUNDS = ((range(300), 800), (range(300, 1200), 2000), (range(1200, 5200), 12_000))


def main() -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    network, parts = Network(), []
    for seeds, steps in ROUNDS:
        with Pool() as pool:
            parts += filter(None, pool.map(partial(collect, network.weights()), seeds, 20))
        cases = Cases.joined(parts)
        lasted = fit(network, cases, steps)
        print(f'{len(cases.channels):,} forecasts, lasting {np.exp(lasted):.2f} slots', flush=True)
        np.savez(FILE, **network.weights())


if __name__ == '__main__':
    main()
