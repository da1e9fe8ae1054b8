"""How much the short rate of a chain moves. Bond prices do not fix this, and variances depend on it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.arrays import Floats
from .dynamics import Dynamics

if TYPE_CHECKING:
    import pandas as pd

# The period over which a chain's volatility and its time in each phase are quoted.
USUAL_YEARS = 30.0
_HORIZONS = (1.0, 5.0, 10.0, 20.0, 30.0, 50.0)
_SPANS_OF_A_TIME_SCALE = 200


def _occupation(chain: Dynamics, clock: float) -> Floats:
    """`initial @ integral of expm(Q s)` for `s` up to `clock`."""
    from scipy.linalg import expm

    block = np.zeros((chain.phases + 1, chain.phases + 1))
    block[0, 1:] = chain.initial
    block[1:, 1:] = chain.intensities
    return np.maximum(expm(block * clock)[0, 1:], 0.0)


def _spans(chain: Dynamics, years: float) -> list[tuple[float, Floats]]:
    """The speed, and the clock time expected in each phase, over spans so short that the speed is about constant."""
    count = 1 if chain.time_scale is None else _SPANS_OF_A_TIME_SCALE
    edges = np.linspace(0.0, 1.0, count + 1) ** 2 * years
    clocks = chain.clock(edges)
    occupations = np.diff([_occupation(chain, clock) for clock in clocks], axis=0)
    return list(zip(np.diff(clocks) / np.diff(edges), occupations, strict=True))


def time_shares(chain: Dynamics, years: float) -> Floats:
    """The share of the first `years` that the `chain` is expected to spend in each phase."""
    return np.sum([occupation / speed for speed, occupation in _spans(chain, years)], axis=0) / years


def jump_volatility(chain: Dynamics, years: float) -> float:
    """`sqrt(E sum of (jump in r)^2 / years)`, the `chain`'s counterpart of `sigma` in `dr = ... + sigma dW`."""
    squares = (chain.intensities * np.subtract.outer(chain.rates, chain.rates) ** 2).sum(axis=1)
    total = sum(speed**2 * float(occupation @ squares) for speed, occupation in _spans(chain, years))
    return math.sqrt(max(total, 0.0) / years)


def deviations(chain: Dynamics, years: float) -> tuple[float, float]:
    """The standard deviations of the `chain`'s short rate at `years`, and of its average up to then.

    The first block row of one exponential holds the phases' probabilities, the first moment of the integrated rate
    and half its second (Van Loan, 1978).
    """
    from scipy.linalg import expm

    end = np.asarray(float(years))
    centred = chain.rates - chain.initial @ chain.rates
    block = np.kron(np.eye(3), chain.intensities) + np.kron(np.eye(3, k=1), np.diag(centred))
    first_row = expm(block * chain.clock(end))[: chain.phases]
    weights, first, half_second = (chain.initial @ first_row).reshape(3, chain.phases)
    rate_variance = float(weights @ (centred - weights @ centred) ** 2)
    integral_variance = float(2 * half_second.sum() - first.sum() ** 2)
    of_rate = float(chain.speed(end)) * math.sqrt(max(rate_variance, 0.0))
    of_average = math.sqrt(max(integral_variance, 0.0)) / years
    return of_rate, of_average


def phase_table(chain: Dynamics) -> pd.DataFrame:
    """Each phase of the `chain`: its rate, its chance today, its intensity of leaving and its share of the time."""
    import pandas as pd

    columns = {
        "rate": chain.rates,
        "initial": chain.initial,
        "exit_intensity": np.abs(chain.intensities.diagonal()),
        "time_share": time_shares(chain, USUAL_YEARS),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, chain.phases + 1, name="phase"))


def volatility_table(chain: Dynamics) -> pd.DataFrame:
    """The `jump_volatility` and the `deviations` of the `chain`, by horizon."""
    import pandas as pd

    rows = [(jump_volatility(chain, years), *deviations(chain, years)) for years in _HORIZONS]
    columns = ["volatility", "short_rate_sd", "average_rate_sd"]
    return pd.DataFrame(rows, index=pd.Index(_HORIZONS, name="horizon"), columns=columns)
