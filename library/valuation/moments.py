"""The moments and transforms of a valuation."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.indices import indices_below
from ..rules.timing import RATE
from ..solvers.single import transform as transforms
from ..solvers.single.moment_series import COUNT, FACTORIAL, by_state, solve_moments, state_moments
from .priced_policy import Base, Names, announcing

_MOST_JOINT_MOMENTS = 5000


def _by_order(values: Floats, name: str) -> pd.Series:
    return pd.Series(values, index=pd.RangeIndex(1, values.size + 1, name="order"), name=name)


class MomentQuestions(Base):
    """`time` and `state` condition on the state at a later time. `products` keeps only those products' payments, and
    `states` only those made in, or on leaving, these states.
    """

    @announcing
    def moments(
        self,
        order: int = 4,
        *,
        central: bool = False,
        time: float = 0.0,
        state: str | None = None,
        products: Names = None,
        states: Names = None,
    ) -> pd.Series:
        """`E[U^k]`, or `E[(U - mean)^k]`, for k from 1 to `order`; inf where that is too large for a float."""
        order, (time, index), weight = self._order(order), self._origin(time, state), self._legs(products, states)
        found = state_moments(self._solver, order, central=central, time=time, state=index, weight=weight)
        values = found.in_money()[1 : order + 1]
        values[0] = 0.0 if central else values[0]
        if (too_large := np.flatnonzero(~np.isfinite(values))).size:
            self._solver.warn(
                f"Moments from order {too_large[0] + 1} are too large for a floating-point number and are not given."
            )
            values[np.isnan(values)] = np.inf
        return _by_order(values, "central moment" if central else "moment")

    @announcing
    def standardized_moments(self, order: int = 4, *, time: float = 0.0, state: str | None = None) -> pd.Series:
        """`E[((U - mean) / std)^k]`: the third is the skewness, and the fourth the kurtosis. Nan if U is certain."""
        order, (time, index) = self._order(order, 2), self._origin(time, state)
        series = state_moments(self._solver, order, central=True, time=time, state=index).values
        spread = math.sqrt(2 * series[2]) if 2 * series[2] > (1e-12 * series[1]) ** 2 else math.nan
        with np.errstate(all="ignore"):
            values = series[1:] * np.cumprod(np.arange(1, order + 1) / spread)
        values[0] *= 0.0
        return _by_order(values + 0.0, "standardized moment")

    @announcing
    def joint_moment(
        self, powers: Mapping[str, int], *, central: bool = False, time: float = 0.0, state: str | None = None
    ) -> float:
        """The mean of the product of each named product's present value to its power (Ahmad, Theorem 5.1)."""
        self._known(powers, self._product_names, "product")
        powers = {name: power for name, power in powers.items() if self._order(power, 0)}
        degree, (time, index) = self._order(sum(powers.values())), self._origin(time, state)
        if math.prod(power + 1 for power in powers.values()) > _MOST_JOINT_MOMENTS:
            raise InputError(f"this moment needs more than {_MOST_JOINT_MOMENTS} lower ones", "Lower the powers.")
        weight, times = np.column_stack([self._legs(name) for name in powers]), np.array([time])
        found = solve_moments(self._solver, weight, indices_below(tuple(powers.values())), times, central=central)
        return 0.0 if central and degree == 1 else float(by_state(self._solver, found, times).in_money()[0, index, -1])

    @announcing
    def partial_moments(
        self,
        order: int = 1,
        *,
        until: float | None = None,
        central: bool = False,
        time: float = 0.0,
        state: str | None = None,
        products: Names = None,
    ) -> pd.DataFrame:
        """`E[U^k; the state at until]` for the payments up to `until`, by default the horizon.

        Rows are the orders from 0, the probability, and the first holds the partial reserves. Columns are final states.
        If `central`, U is measured from its mean over all final states.
        """
        order, (time, index), weight = self._order(order), self._origin(time, state), self._legs(products)[:, None]
        end, times = self._finite_until(until, time), np.array([time])
        parts = []
        for final in np.eye(len(self._state_names))[:, self._process.model.base]:
            found = solve_moments(
                self._solver, weight, indices_below((order,)), times, central=False, final=final, until=end
            )
            parts.append(by_state(self._solver, found, times)[0, index])
        if central:
            centre = sum(part.values[1:2] for part in parts)
            parts = [part.shifted(np.asarray(centre)) for part in parts]
            if any(part.cancels(10 * self._tolerance) for part in parts):
                self._solver.warn("The tolerance was missed for the central partial moments, whose terms cancel.")
        table = pd.DataFrame(dict(zip(self._state_names, (part.in_money() for part in parts), strict=True)))
        return table.rename_axis(index="order", columns="final state")

    @announcing
    def count_moments(
        self,
        order: int = 2,
        *,
        factorial: bool = False,
        until: float | None = None,
        time: float = 0.0,
        state: str | None = None,
        products: Names = None,
        states: Names = None,
    ) -> pd.Series:
        """`E[N^k]`, or `E[N (N - 1) ... (N - k + 1)]`, where N counts the lump sums that are paid up to `until`."""
        order, (time, index), times = self._order(order), self._origin(time, state), np.array([time], dtype=float)
        found = solve_moments(
            self._solver,
            self._lump_legs(products, states)[:, None],
            indices_below((order,)),
            times,
            central=False,
            discounted=False,
            until=self._finite_until(until, time),
            family=FACTORIAL if factorial else COUNT,
        )
        values = by_state(self._solver, found, times).in_money()[0, index, 1:]
        return _by_order(values, "factorial moment" if factorial else "moment")

    @announcing
    def mgf(
        self, theta: float | Mapping[str, float], *, time: float = 0.0, state: str | None = None, states: Names = None
    ) -> float:
        """`E[exp(theta U)]`; or, with an argument for each of several products, their joint generating function."""
        arguments = theta.items() if isinstance(theta, Mapping) else [(None, theta)]
        weight = sum((value * self._legs(name, states) for name, value in arguments), 0.0 * self._legs(None))
        if not np.isfinite(weight).all():
            raise InputError(f"the argument is {theta!r}", "Give finite numbers.")
        return transforms.mgf(self._solver, weight, *self._origin(time, state))

    def laplace(
        self, s: float | Mapping[str, float], *, time: float = 0.0, state: str | None = None, states: Names = None
    ) -> float:
        """`E[exp(-s U)]`, with the arguments of `mgf`."""
        theta = {name: -value for name, value in s.items()} if isinstance(s, Mapping) else -s
        return self.mgf(theta, time=time, state=state, states=states)

    def _lump_legs(self, products: Names, states: Names) -> Floats:
        return self._legs(products, states) * [leg.timing != RATE for leg in self._process.model.legs]

    def _finite_until(self, until: float | None, time: float) -> Floats | None:
        end = self._until(until, time)
        if self._process.perpetual and (end is None or end[0] > self._process.horizon):
            cure = f"Give `until`, at most {self._process.horizon:.0f}."
            raise InputError("this figure needs an end, and the horizon is infinite", cure)
        return end
