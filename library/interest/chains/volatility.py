"""How much the short rate of a chain moves. Bond prices do not fix this, and variances depend on it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import expm

from ...numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

    from .chain import Chain

_HORIZONS = (1.0, 5.0, 10.0, 20.0, 30.0, 50.0)


def _occupation(chain: Chain, clock: float) -> Floats:
    """`initial @ integral of expm(Q s)` for `s` up to `clock`."""
    block = np.zeros((chain.phases + 1, chain.phases + 1))
    block[0, 1:], block[1:, 1:] = chain.initial, chain.intensities
    return np.maximum(expm(block * clock)[0, 1:], 0.0)


def _spans(chain: Chain, years: float) -> list[tuple[float, Floats]]:
    """The speed, and the clock time expected in each phase, over spans so short that the speed is about constant."""
    edges = np.linspace(0.0, 1.0, 2 if chain.time_scale is None else 201) ** 2 * years
    clocks = chain._clock(edges)
    occupations = np.diff([_occupation(chain, clock) for clock in clocks], axis=0)
    return list(zip(np.diff(clocks) / np.diff(edges), occupations, strict=True))


def time_shares(chain: Chain, years: float) -> Floats:
    """The share of the first `years` that the chain is expected to spend in each phase."""
    return np.sum([occupation / speed for speed, occupation in _spans(chain, years)], axis=0) / years


def jump_volatility(chain: Chain, years: float) -> float:
    """`sqrt(E sum of (jump in r)^2 / years)`, the counterpart of `sigma` in `dr = ... + sigma dW`."""
    squares = (chain.intensities * np.subtract.outer(chain.rates, chain.rates) ** 2).sum(axis=1)
    total = sum(speed**2 * float(occupation @ squares) for speed, occupation in _spans(chain, years))
    return math.sqrt(max(total, 0.0) / years)


def deviations(chain: Chain, years: float) -> tuple[float, float]:
    """The standard deviations of the short rate at `years`, and of its average up to then (Van Loan, 1978)."""
    phases, end = chain.phases, np.asarray(float(years))
    centred = chain.rates - chain.initial @ chain.rates
    block = np.kron(np.eye(3), chain.intensities) + np.kron(np.eye(3, k=1), np.diag(centred))
    weights, first, half_second = (chain.initial @ expm(block * chain._clock(end))[:phases]).reshape(3, phases)
    rate_variance = float(weights @ (centred - weights @ centred) ** 2)
    integral_variance = float(2 * half_second.sum() - first.sum() ** 2)
    return float(chain._speed(end)) * math.sqrt(max(rate_variance, 0.0)), math.sqrt(max(integral_variance, 0.0)) / years


def phase_table(chain: Chain) -> pd.DataFrame:
    import pandas as pd

    columns = {
        "rate": chain.rates,
        "initial": chain.initial,
        "exit_intensity": np.abs(chain.intensities.diagonal()),
        "time_share": time_shares(chain, 30.0),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, chain.phases + 1, name="phase"))


def volatility_table(chain: Chain) -> pd.DataFrame:
    import pandas as pd

    rows = [(jump_volatility(chain, years), *deviations(chain, years)) for years in _HORIZONS]
    columns = ["volatility", "short_rate_sd", "average_rate_sd"]
    return pd.DataFrame(rows, index=pd.Index(_HORIZONS, name="horizon"), columns=columns)
