"""The distribution object that every method returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.arrays import Floats
from .law import Law

if TYPE_CHECKING:
    import pandas as pd

_ATOMS_LISTED = 200
_STEPS_DRAWN = 60
_ERROR_KINDS = {"grid": "refinement", "simulation": "standard error"}


class Distribution:
    """The distribution of a present value or of a count, with the names of `scipy.stats`.

    The errors in `summary()` are for `levels`. Read `warnings` before using any figure.
    """

    def __init__(
        self,
        method: str,
        law: Law,
        levels: Floats,
        errors: Floats,
        *,
        scale: float,
        details: Mapping[str, Any],
        blur: float = 0.0,
        warnings: Sequence[str] = (),
    ) -> None:
        self.method = method
        self.levels: tuple[float, ...] = tuple(levels.tolist())
        self.warnings = tuple(warnings)
        self._law = law
        self._errors = errors  # of the quantiles, and under them of the expected shortfalls
        self._scale = scale  # the standard deviation from the moments
        # The density is averaged this far to each side, to hide the cells of a grid and the noise of a simulation.
        self._reach = blur * min(law.body_width(), scale)
        self._details = dict(details)

    def __repr__(self) -> str:
        flags = f", {len(self.warnings)} warning(s)" if self.warnings else ""
        return f"<Distribution by {self.method}: mean {self.mean():.6g}, std {self.std():.6g}{flags}>"

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of `x` or less."""
        return _apply(self._law.cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of more than `x`."""
        return _apply(self._law.sf, x)

    def pdf(self, x: ArrayLike) -> Any:
        """The density. It leaves out the atoms, so it integrates to 1 less their probability."""
        law, reach = self._law, self._reach
        if not reach:
            return _apply(law.pdf, x)
        return _apply(lambda at: (law.spread_below(at + reach) - law.spread_below(at - reach)) / (2 * reach), x)

    def ppf(self, level: ArrayLike) -> Any:
        """The quantile: the first point at which `cdf` reaches `level`."""
        return _apply(self._law.ppf, _probabilities(level))

    def expected_shortfall(self, level: ArrayLike) -> Any:
        """The mean of the upper tail, whose probability is `1 - level`."""
        return _apply(self._law.expected_shortfall, _probabilities(level))

    def mean(self) -> float:
        return self._law.mean_and_variance()[0]

    def var(self) -> float:
        return self._law.mean_and_variance()[1]

    def std(self) -> float:
        variance = self.var()
        return math.sqrt(variance) if variance >= 0 else math.nan

    @property
    def atoms(self) -> pd.DataFrame:
        """The values that have a probability of their own."""
        import pandas as pd

        values, probabilities = self._law.atom_table()
        return pd.DataFrame({"value": values, "probability": probabilities})

    def summary(self) -> pd.DataFrame:
        """The quantile and the expected shortfall at each of `levels`, with their estimated errors."""
        import pandas as pd

        quantiles, shortfalls = self._law.figures(np.array(self.levels))
        columns = {
            "quantile": quantiles,
            "quantile_error": self._errors[0],
            "expected_shortfall": shortfalls,
            "expected_shortfall_error": self._errors[1],
        }
        return pd.DataFrame(columns, index=pd.Index(self.levels, name="level"))

    def _to_dict(self) -> dict[str, Any]:
        """The block of results.json."""
        quantiles, shortfalls = self._law.figures(np.array(self.levels))
        values, probabilities = self._law.atom_table()
        error = self._errors.max(initial=0.0)
        block = {
            "levels": list(self.levels),
            "quantiles": quantiles,
            "expected_shortfall": shortfalls,
            "quantile_errors": self._errors[0],
            "expected_shortfall_errors": self._errors[1],
            "error_kind": _ERROR_KINDS.get(self.method, "change over the last orders"),
            "error_estimate": error,
            "relative_error": error / self._scale if self._scale else 0.0,
            "atoms": [
                {"value": values[i], "probability": probabilities[i]} for i in _likeliest(probabilities, _ATOMS_LISTED)
            ],
            "atom_probability": min(probabilities.sum(), 1.0),
            "mean": self.mean(),
            "variance": self.var(),
            "reliable": not self.warnings,
            "warnings": list(self.warnings),
            **self._details,
            "plot": self._plot(),
        }
        return {key: _strict(value) for key, value in block.items()}

    def _plot(self) -> dict[str, Floats]:
        law = self._law
        tails = np.geomspace(1e-4, 0.05, 40)
        marks = law.ppf(np.concatenate([[5e-4], np.linspace(0.01, 0.99, 99), 1 - tails, self.levels]))
        margin = 0.02 * (np.ptp(marks) or self._scale or abs(marks[0]) or 1.0)
        edges = np.linspace(marks.min() - margin, marks.max() + margin, 201)
        values, probabilities = law.atom_table()
        steps = values[_likeliest(probabilities, _STEPS_DRAWN)]
        steps = steps[(steps > edges[0]) & (steps < edges[-1])]
        x = np.sort(np.concatenate([np.unique(np.concatenate([edges, marks, steps])), steps]))
        side = np.where(np.diff(x, append=np.inf) == 0, np.nextafter(x, -np.inf), x)
        return {
            "x": x,
            "cdf": law.cdf(side),
            "sf": law.sf(side),
            "density_x": (edges[1:] + edges[:-1]) / 2,
            "density": np.diff(law.spread_below(edges)) / np.diff(edges),
        }


def _likeliest(probabilities: Floats, count: int) -> np.ndarray:
    return np.sort(np.argsort(-probabilities, kind="stable")[:count])


def _apply(function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
    values = function(np.asarray(x, dtype=float))
    return values if np.ndim(values) else float(values)


def _probabilities(level: ArrayLike) -> Floats:
    levels = np.asarray(level, dtype=float)
    if (outside := ~((levels >= 0) & (levels <= 1))).any():
        raise InputError(f"the level is {levels[outside][0]:g}", "Give a probability from 0 to 1; 99.5% is 0.995.")
    return levels


def _strict(value: Any) -> Any:
    """Plain Python for strict JSON, in which a figure that is not finite is null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
