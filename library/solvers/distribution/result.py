"""The distribution object that a valuation returns, whatever the method."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.arrays import Floats
from .block import results_block
from .estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd


class Distribution:
    """The distribution of a present value or of a count, with the names of `scipy.stats`.

    Its functions take a number or an array, and give the same. Read `warnings` before using any figure.

    Args:
        estimate: What a method found. `Valuation.distribution` and `Valuation.count_distribution` supply it.

    Attributes:
        method: "grid", "simulation", "jacobi", "hermite" or "charlier".
        levels: The levels at which the errors were estimated.
        warnings: The reasons to doubt the figures.
        reliable: Whether there is no such reason.

    Example:
        >>> import thiele as th
        >>> death = th.Transition("alive -> dead", 0.01)
        >>> benefit = th.Payment("assurance", transition="alive -> dead", amount=1000)
        >>> contract = th.Contract(["alive", "dead"], [death], [benefit])
        >>> valuation = th.Valuation(contract, th.Policy(horizon=10), th.GivenInterest(force=0.03))
        >>> distribution = valuation.distribution(levels=[0.95])
        >>> round(distribution.sf(0), 4)  # the probability of a claim
        0.0952
        >>> round(distribution.ppf(0.95))
        857
        >>> distribution.reliable
        True
    """

    def __init__(self, estimate: Estimate) -> None:
        self.method: str = estimate.method
        self.levels: tuple[float, ...] = tuple(estimate.levels.tolist())
        self.warnings: tuple[str, ...] = estimate.warnings
        self.reliable: bool = estimate.reliable
        self._estimate = estimate
        self._law = estimate.law
        self._reach = estimate.blur * min(estimate.law.body_width(), estimate.std)

    def __repr__(self) -> str:
        flags = f", {len(self.warnings)} warning(s)" if self.warnings else ""
        return f"<Distribution by {self.method}: mean {self.mean():.6g}, std {self.std():.6g}{flags}>"

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of `x` or less.

        Args:
            x: Amounts of money, or counts.
        """
        return _apply(self._law.cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of more than `x`.

        Args:
            x: Amounts of money, or counts.
        """
        return _apply(self._law.sf, x)

    def pdf(self, x: ArrayLike) -> Any:
        """The density. It leaves out the atoms, so it integrates to 1 less their probability.

        Args:
            x: Amounts of money.
        """
        law, reach = self._law, self._reach
        if not reach:
            return _apply(law.pdf, x)
        return _apply(lambda at: (law.spread_below(at + reach) - law.spread_below(at - reach)) / (2 * reach), x)

    def ppf(self, level: ArrayLike) -> Any:
        """The quantile: the first point at which `cdf` reaches `level`.

        Args:
            level: Probabilities from 0 to 1. The accuracy is controlled only at those in `levels`.
        """
        return _apply(self._law.ppf, _probabilities(level))

    def expected_shortfall(self, level: ArrayLike) -> Any:
        """The mean of the upper tail, whose probability is `1 - level`.

        Args:
            level: Probabilities from 0 to 1.
        """
        return _apply(self._law.expected_shortfall, _probabilities(level))

    def mean(self) -> float:
        """The mean of this distribution. The valuation's own is more exact."""
        return self._law.mean_and_variance()[0]

    def var(self) -> float:
        """The variance of this distribution. The valuation's own is more exact."""
        return self._law.mean_and_variance()[1]

    def std(self) -> float:
        """The standard deviation, or nan for a series whose variance is negative."""
        variance = self.var()
        return math.sqrt(variance) if variance >= 0 else math.nan

    @property
    def atoms(self) -> pd.DataFrame:
        """The values that have a probability of their own, in the columns `value` and `probability`."""
        import pandas as pd

        values, probabilities = self._law.atom_table()
        return pd.DataFrame({"value": values, "probability": probabilities})

    def summary(self) -> pd.DataFrame:
        """The quantile and the expected shortfall at each of `levels`, with their estimated errors."""
        import pandas as pd

        quantiles, shortfalls = self._law.figures(self._estimate.levels)
        quantile_errors, shortfall_errors = self._estimate.errors
        columns = {
            "quantile": quantiles,
            "quantile_error": quantile_errors,
            "expected_shortfall": shortfalls,
            "expected_shortfall_error": shortfall_errors,
        }
        return pd.DataFrame(columns, index=pd.Index(self.levels, name="level"))

    def to_dict(self) -> dict[str, Any]:
        """The distribution's block of results.json, in plain Python."""
        return results_block(self._estimate)


def _apply(function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
    values = function(np.asarray(x, dtype=float))
    return values if np.ndim(values) else float(values)


def _probabilities(level: ArrayLike) -> Floats:
    levels = np.asarray(level, dtype=float)
    if (outside := ~((levels >= 0) & (levels <= 1))).any():
        raise InputError(f"the level is {levels[outside][0]:g}", "Give a probability from 0 to 1; 99.5% is 0.995.")
    return levels
