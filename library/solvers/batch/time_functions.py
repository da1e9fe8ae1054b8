"""Functions of time as the Chebyshev series that the kernels look up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats
from ...numerics.piecewise import fit_piecewise

_PIECE_YEARS = 8.0
_NEGLIGIBLE = 1e-14  # beside the first coefficient; such terms are not summed


@dataclass(frozen=True)
class OfChain:
    """Names a function of the valuation's chain, or of a basis's."""

    name: str
    basis: str | None


class ChainTables:
    """Keeps each table for the longest horizon so far. A longer one only adds pieces."""

    def __init__(self, chain: Dynamics | None) -> None:
        self._chain = chain
        self._tables: dict[str, Floats] = {}

    def __call__(self, name: str, horizon: float) -> Floats:
        assert self._chain is not None
        table = self._tables.get(name)
        if table is None or table[-1, 1] <= horizon:
            table = self._tables[name] = _chain_table(self._chain, name, horizon)
        return table


def _chain_table(chain: Dynamics, name: str, horizon: float) -> Floats:
    functions: dict[str, Callable[[Floats], Floats]] = {
        "price": chain.price,
        "shift": chain.shift_factor,
        "speed": chain.speed,
        "first rate": lambda t: chain.short_rates(t)[..., 0],
    }
    # Whole pieces, so that a policy's figures do not depend on the horizons of the others.
    edges = _PIECE_YEARS * np.arange(math.floor(horizon / _PIECE_YEARS) + 2)
    return _pieces(functions[name], np.union1d(edges, chain.knots[chain.knots < edges[-1]]))


def function_table(formula: Formula, phase: int, scope: Scope, edges: Floats) -> Floats:
    """A Python function for one policy. Its jumps are found only by looking, so the pieces show them."""
    scope = replace(scope, phase=phase)
    return _pieces(lambda t: scope.at(t)(formula), edges)


def _pieces(function: Callable[[Floats], Floats], edges: Floats) -> Floats:
    with np.errstate(all="ignore"):
        fit = fit_piecewise(lambda t, _: np.broadcast_to(function(t), t.shape)[..., None], edges)
    series = np.where(fit.missing, np.nan, fit.series.coefficients[..., 0])
    series[np.abs(series) < _NEGLIGIBLE * np.abs(series[:, :1])] = 0.0
    return np.column_stack([fit.series.edges[:-1], fit.series.edges[1:], series])
