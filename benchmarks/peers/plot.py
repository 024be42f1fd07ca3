"""Each sender's error against the link's rate."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from benchmarks.peers.base import Score

STYLES = {  # Okabe and Ito's colours, which the colour-blind can tell apart
    'Zenoh, every input': {'color': '#d55e00', 'marker': '^'},
    'Zenoh, downsampled': {'color': '#e69f00', 'marker': 'v'},
    'Throttle': {'color': '#777777', 'marker': '.', 'linestyle': '--'},
    'MAVLink': {'color': '#009e73', 'marker': 's', 'label': 'MAVLink, extrapolated'},
    'apjsc_ros': {'color': '#0072b2', 'marker': 'o', 'linewidth': 2.5},
}


def plot_errors(scores: Mapping[int, Mapping[str, Score]], path: Path) -> None:
    """``scores`` are by the link's rate and the sender. An infinite error leaves a gap."""
    figure = Figure(figsize=(7.5, 3.8), layout='constrained')
    axes, rates = figure.subplots(), list(scores)
    for name, style in STYLES.items():
        if name in scores[rates[0]]:
            bounds = [scores[rate][name].bound for rate in rates]
            axes.loglog(rates, bounds, **{'label': name, 'markersize': 5, **style})
    axes.axhline(1, color='black', linewidth=0.8, linestyle=':', label='The tolerance')
    axes.set_xticks(rates)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter('{x:,g}'))
        axis.set_minor_locator(NullLocator())
    axes.set_xlabel('Link rate, bytes a second')
    axes.set_ylabel('Error at the base, in tolerances\n(nine inputs in ten are within it)')
    axes.set_title(
        'The peers are tuned to each link. apjsc_ros is told nothing.', fontsize='medium'
    )
    axes.grid(alpha=0.25)
    axes.spines[['top', 'right']].set_visible(False)
    axes.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(path, dpi=100)
