"""What the book's summed expected cash flow says of its interest risk. All policies share one path of interest."""

from __future__ import annotations

import numpy as np

from ..interest.chains.chain import Dynamics
from ..numerics.arrays import Floats
from ..solvers.batch.cash_flows import Flows

_GRID = 8192
_TILT = 60.0
_MOST_JUMPS = 2e8  # over all paths


def timed_values(flows: Flows, chain: Dynamics | None) -> tuple[float, float]:
    """The sums of the expected discounted payments times their time, and times its square."""
    times, amounts = flows.on_nodes()
    if flows.random and chain is not None:
        amounts = amounts * chain.price(times) / chain.shift_factor(times)
    return float((amounts * times).sum()), float((amounts * times**2).sum())


def interest_variance(flows: Flows, base: Dynamics, chain: Dynamics) -> float:
    """The variance of the book's expected value given the path of `chain`. The flows were found under `base`."""
    return variance_of_payments(*_on_nodes(flows, base, chain), chain)


def variance_of_payments(times: Floats, amounts: Floats, chain: Dynamics) -> float:
    """Of the value of sure amounts, which carry the chain's shift already, at rising times."""
    from .chain_kernels import flow_variance

    twice = 2 * chain.matrix - chain.intensities
    fastest = float(np.abs(twice).sum(axis=1).max()) + 1.0
    vectors = np.array([chain.initial, chain.initial, np.zeros(chain.phases)])
    return max(flow_variance(chain.matrix, twice, fastest, vectors, chain.clock(times), amounts), 0.0)


def _on_nodes(flows: Flows, base: Dynamics, chain: Dynamics) -> tuple[Floats, Floats]:
    """The times and the amounts of flows that were found under `base`, with the shift of `chain`."""
    times, amounts = flows.on_nodes()
    if chain is not base:
        amounts *= chain.shift_factor(times) / (base.shift_factor(times) if flows.random else base.price(times))
    return times, amounts


def _spread_flow(flows: Flows, duration: float) -> Floats:
    """By year, all payments taken as positive, and tilted to have this duration."""
    from scipy.optimize import brentq

    plain, discounted = (np.abs(flows.by_year(discounted=kind)).sum(axis=1) for kind in (False, True))
    middles = np.arange(plain.size) + 0.5

    def tilted(flow: Floats, slope: float) -> Floats:
        return np.asarray(flow * np.exp(slope * (middles / plain.size - 0.5)))

    def excess(slope: float) -> float:
        return float(tilted(discounted, slope) @ (middles - duration))

    return tilted(plain, brentq(excess, -_TILT, _TILT) if excess(-_TILT) < 0 < excess(_TILT) else 0.0)


def draw_paths(
    flows: Flows,
    chain: Dynamics,
    duration: float,
    paths: int,
    random: np.random.Generator,
    base: Dynamics | None = None,
) -> tuple[Floats, Floats]:
    """On simulated paths, the value of the expected cash flow, and that of a positive flow with this duration.

    The flows were found under `base`, by default `chain`.
    A chain that jumps very often gets fewer paths than were asked for.
    """
    from scipy.signal import lfilter

    from .chain_kernels import draw_values

    gross = _spread_flow(flows, duration)
    middles: Floats = np.arange(0.5, gross.size)
    step = float(chain.clock(np.array(float(gross.size)))) / _GRID
    cells = np.zeros((_GRID + 2, 2))
    for flow, (times, amounts) in enumerate(
        (_on_nodes(flows, base or chain, chain), (middles, gross * chain.shift_factor(middles)))
    ):
        cell, share = np.divmod(chain.clock(times) / step, 1.0)
        for offset, part in ((0, 1 - share), (1, share)):
            np.add.at(cells[:, flow], cell.astype(int) + offset, amounts * part)
    exits, rates = np.abs(np.diag(chain.intensities)), np.diag(chain.intensities - chain.matrix).copy()
    tails = np.stack(
        [lfilter([1.0], [1.0, -np.exp(-rate * step)], cells[::-1], axis=0)[::-1] for rate in rates], axis=1
    )
    # On average a jump comes halfway through what its cell pays.
    tails[1:] -= cells[1:, None] / 2
    moves = np.cumsum(np.vstack([chain.intensities + np.diag(exits + (exits == 0)), chain.initial]), axis=1)
    jumps = 1 + float(np.median(exits)) * min(step * _GRID, 300.0)
    values = np.zeros((min(paths, max(int(_MOST_JUMPS / jumps), 20_000)), 2))
    choices = moves / moves[:, -1:]
    draw_values(random, choices, (choices > 0).argmax(axis=1), exits, rates, np.ascontiguousarray(tails), step, values)
    return values[:, 0], values[:, 1]
