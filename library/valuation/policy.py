"""The valuation of one policy."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import limits
from ..contracts.case import Case
from ..contracts.scenarios import Scenario, check_scenarios, scenario_effects
from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.indices import indices_below
from ..solvers.single import covariances, recursion, yearly
from ..solvers.single import sums_at_risk as at_risk
from ..solvers.single.moment_series import by_state, is_unknown, product_weights, solve_moments
from ..solvers.single.probabilities import layout_integrals, occupancy, own_states, phase_weights
from ..solvers.single.solver import Solver
from ..solvers.single.tabulate import build_process
from .changed_reserve import single
from .moments import MomentQuestions
from .priced_policy import Names, announcing

if TYPE_CHECKING:
    from ..regulation.solvency2.capital import Solvency
    from ..solvers.distribution.result import Distribution

_Warned = TypeVar("_Warned", "Distribution", "Solvency")


class Valuation(MomentQuestions):
    """The present value U of a policy's payments, on an interest basis.

    `premium` names the parameter that is solved to make the expected present value zero, on the basis `pricing` if one
    is given. Figures are computed when they are asked for: means to the relative `tolerance`, and higher moments to
    ten times that. Times are years from the valuation. At a later time, phases are weighted by their probabilities.
    """

    @property
    @announcing
    def premium(self) -> float | None:
        """The solved parameter."""
        return None if self._premium is None else self._premium.value

    @property
    @announcing
    def mean(self) -> float:
        """The reserve: the expected present value."""
        return self._mean_and_variance[0]

    @property
    def reserve(self) -> float:
        """The same as `mean`."""
        return self.mean

    @property
    @announcing
    def variance(self) -> float:
        return self._mean_and_variance[1]

    @property
    def std(self) -> float:
        return float(self.variance**0.5)

    @cached_property
    def _mean_and_variance(self) -> tuple[float, float]:
        means, covariance = covariances.covariances(self._solver, self._legs(None)[:, None], np.zeros(1))
        return float(means[0, self._process.state, 0]), float(covariance[0, self._process.state, 0, 0])

    @announcing
    def reserves(
        self, times: ArrayLike | None = None, *, by_phase: bool = False, products: Names = None
    ) -> pd.DataFrame:
        """The reserve, variance and standard deviation by time and state; nan where a table lacks an age ahead."""
        times, process, states = self._times(times), self._process, self._state_names
        found = solve_moments(self._solver, self._legs(products)[:, None], indices_below((2,)), times, central=True)
        axes = {"time": times.tolist(), "state": states}
        if by_phase:
            axes["phase"] = list(range(1, process.phases + 1))
            values = np.where(is_unknown(process, times)[..., None, None], np.nan, found.in_money())[:, : len(states)]
        else:
            values = by_state(self._solver, found, times).in_money()
        reserve, variance = values[..., 1].ravel(), values[..., 2].ravel().clip(0.0)
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pd.DataFrame({"reserve": reserve, "variance": variance, "std": np.sqrt(variance)}, index=index)

    @announcing
    def product_means(self, *, time: float = 0.0, state: str | None = None) -> pd.Series:
        """Each product's expected present value."""
        means = self._products_at(*self._origin(time, state))[0]
        return pd.Series(means, index=pd.Index(self._product_names, name="product"), name="mean")

    @announcing
    def covariance(
        self, *, time: float = 0.0, state: str | None = None, subsets: Mapping[str, Names] | None = None
    ) -> pd.DataFrame:
        """The covariances between the products; or between the payments made in named `subsets` of the states."""
        time, index = self._origin(time, state)
        if not subsets:
            names, matrix = self._product_names, self._products_at(time, index)[1]
        else:
            weight = np.column_stack([self._legs(None, states) for states in subsets.values()])
            names, matrix = list(subsets), covariances.covariances(self._solver, weight, np.array([time]))[1][0, index]
        return pd.DataFrame(matrix, index=names, columns=names)

    def correlation(
        self, *, time: float = 0.0, state: str | None = None, subsets: Mapping[str, Names] | None = None
    ) -> pd.DataFrame:
        """The correlations for `covariance`; nan for a present value that is certain."""
        table = self.covariance(time=time, state=state, subsets=subsets)
        return pd.DataFrame(covariances.correlation(table.to_numpy()), index=table.index, columns=table.columns)

    @announcing
    def covariance_path(self, times: ArrayLike | None = None, *, state: str | None = None) -> pd.DataFrame:
        """The covariance and the correlation of each pair of products through time, given the state then."""
        times, names = self._times(times), self._product_names
        matrices = covariances.covariances(self._solver, product_weights(self._process), times)[1]
        matrices = matrices[:, self._origin(0.0, state)[1]]
        index = pd.MultiIndex.from_product([times.tolist(), names, names], names=["time", "product", "other"])
        columns = {"covariance": matrices.ravel(), "correlation": covariances.correlation(matrices).ravel()}
        return pd.DataFrame(columns, index=index)

    def _correlation_path(self, times: ArrayLike | None = None, state: str | None = None) -> pd.DataFrame:
        """A column for each pair, for a chart."""
        path = self.covariance_path(times, state=state)["correlation"].unstack(["product", "other"])
        pairs = itertools.combinations(self._product_names, 2)
        return pd.DataFrame({f"{first} / {second}": path[first, second] for first, second in pairs}, index=path.index)

    @announcing
    def by_horizon(
        self, horizons: ArrayLike, *, products: Names = None, states: Names = None, state: str | None = None
    ) -> tuple[pd.Series, pd.DataFrame]:
        """The means and the covariances of the present values of the payments up to each of the horizons."""
        ends = np.atleast_1d(np.asarray(horizons, dtype=float))
        if ends.ndim != 1 or not 1 <= ends.size <= limits.OUTPUT_HORIZONS or not (ends >= 0).all():
            cure = f"Give 1 to {limits.OUTPUT_HORIZONS} times, none negative."
            raise InputError("the horizons are not a list of times", cure, place="outputs.horizons")
        if ends.max() > self.horizon + 1e-9 and np.isfinite(ends.max()):
            self._solver.warn(f"Horizons beyond the policy's own, {self.horizon:.6g} years, count no more payments.")
        weight, start = np.tile(self._legs(products, states)[:, None], ends.size), self._origin(0.0, state)[1]
        means, matrix = covariances.covariances(self._solver, weight, np.zeros(1), ends.clip(max=self._process.horizon))
        index = pd.Index(ends, name="horizon")
        return pd.Series(means[0, start], index, name="mean"), pd.DataFrame(matrix[0, start], index, index)

    @announcing
    def cash_flows(self, *, discounted: bool = False) -> pd.DataFrame:
        """The expected payments by year and product, or their present values. An infinite horizon gives 100 years."""
        return _by_year(yearly.cash_flows(self._solver, discounted), self._product_names, "product")

    @announcing
    def variance_sources(self) -> pd.DataFrame:
        """The variance, split by the year and by the transition, arrivals or change of interest that causes it."""
        labels, parts = yearly.variance_sources(self._solver)
        table = _by_year(parts, labels, "source")
        return table.loc[:, parts.sum(axis=0) > 1e-20 * parts.sum()]

    @announcing
    def discrete_variance(self, frequency: float = 1) -> pd.DataFrame:
        """Hattendorff's recursion, by date and state, with `frequency` periods a year.

        Continuous premiums are moved to the start of their period, and other continuous payments and sums on
        transitions to its end. `period_variance` is the part of the variance that arises before the next date.
        """
        case = recursion.on_dates(self._case, self._process, frequency)
        solver = Solver(build_process(case), self._tolerance / 100)
        times, figures = recursion.hattendorff(solver)
        for warning in solver.warnings:
            self._solver.warn(warning)
        index = pd.MultiIndex.from_product([times.tolist(), self._state_names], names=["time", "state"])
        return pd.DataFrame(figures.reshape(-1, 3), index, ["reserve", "variance", "period_variance"])

    @announcing
    def sums_at_risk(self, times: ArrayLike | None = None, *, products: Names = None) -> pd.DataFrame:
        """For each transition, its expected lump sum plus the change in the reserve, just after each time."""
        times = self._times(times)
        sums = at_risk.sums_at_risk(self._solver, self._legs(products), times)
        return pd.DataFrame(sums, index=pd.Index(times, name="time")).rename_axis(columns="transition")

    @announcing
    def safety_margins(self, lives: float, level: float = 0.995) -> pd.DataFrame:
        """For each product and the total, margins per life on the mean of this many like lives, by the normal law.

        Each `margin` suffices with probability `level`, and the `joint_margin`s all suffice together with that
        probability. The lives share one path of interest, whose part of `std` does not fall with their number.
        """
        from scipy.stats import norm

        if not (isinstance(lives, numbers.Real) and lives >= 1):
            raise InputError(f"the number of lives is {lives!r}", "Give 1 or more.", place="outputs.lives")
        if not 0.5 <= level < 1:
            raise InputError(f"the level is {level!r}", "Give a probability from 0.5 to below 1, such as 0.995.")
        means, own = self._products_at(0.0, self._process.state)
        shared = covariances.shared_covariance(self._solver, product_weights(self._process))
        average = np.where(own == 0, 0.0, shared + (own - shared) / lives)
        std = np.sqrt(np.append(np.diagonal(average), average.sum()).clip(0.0))
        joint = covariances.joint_normal_factor(average, level) * std[:-1]
        columns = {"mean": np.append(means, means.sum()), "std": std, "margin": norm.ppf(level) * std}
        index = pd.Index([*self._product_names, "total"], name="product")
        return pd.DataFrame({**columns, "joint_margin": np.append(joint, joint.sum())}, index=index)

    @announcing
    def state_probabilities(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """The probability that the policy is in each state."""
        times = self._times(times)
        values = occupancy(self._solver, times).sum(axis=2) @ own_states(self._process).T
        return pd.DataFrame(values, pd.Index(times, name="time"), pd.Index(self._state_names, name="state"))

    @announcing
    def transition_matrix(
        self, start: float, end: float, *, discounted: bool = False, by_phase: bool = False
    ) -> pd.DataFrame:
        """The probability of each state at `end`, a column, given that at `start`, a row; or the price of 1 paid then.

        These are the product integrals of the generator, and of the generator less the short rates.
        """
        process, names, times = self._process, self._state_names, self._times([start, end], "start and end")
        if end < start:
            raise InputError(f"the end, {end:g}, comes before the start, {start:g}", "Swap them.")
        joint = layout_integrals(self._solver, start, end, [float(discounted)])[0, : len(names)]
        joint = np.einsum("iajb,kj->iakb", joint, own_states(process))
        joint[is_unknown(process, times[:1])[0, : len(names)] & (end > start)] = np.nan
        if by_phase:
            index = pd.MultiIndex.from_product([names, range(1, process.phases + 1)], names=["state", "phase"])
            return pd.DataFrame(joint.reshape(len(index), -1), index, index)
        return pd.DataFrame(np.einsum("ia,iakb->ik", phase_weights(self._solver, times[:1])[0], joint), names, names)

    @announcing
    def distribution(
        self,
        method: str = "grid",
        *,
        levels: Sequence[float] | None = None,
        time: float = 0.0,
        state: str | None = None,
        order: int | None = None,
        jacobi: Mapping[str, float] | None = None,
        paths: int = 1_000_000,
        seed: int = 0,
    ) -> Distribution:
        """The distribution of the present value, by "grid", "simulation", "jacobi" or "hermite".

        Its accuracy is controlled at `levels`. A series uses `order` moments, and a simulation `paths` and `seed`.
        """
        from .distributions import DEFAULT_LEVELS, distribution_of

        time, index = self._origin(time, state)
        levels = DEFAULT_LEVELS if levels is None else levels
        settings: dict[str, Any] = {"order": order, "jacobi": jacobi, "paths": paths, "seed": seed}
        return self._noted(distribution_of(self._solver, method, levels=levels, time=time, state=index, **settings))

    @announcing
    def count_distribution(
        self,
        *,
        time: float = 0.0,
        state: str | None = None,
        products: Names = None,
        states: Names = None,
        order: int | None = None,
    ) -> Distribution:
        """The distribution of the number of lump sums that are paid, by the Poisson-Charlier series."""
        from ..solvers.distribution.series.charlier import count_distribution

        (time, index), weight = self._origin(time, state), self._lump_legs(products, states)
        return self._noted(count_distribution(self._solver, weight, time=time, state=index, order=order))

    @announcing
    def scenarios(self, scenarios: Sequence[Scenario]) -> pd.DataFrame:
        """The reserve under each scenario and its change from the base. The premium stays at its base value."""
        check_scenarios(self._case, scenarios, self._parameter)
        return scenario_effects(self._case, scenarios, self._reserves)

    @announcing
    def solvency2(self, **settings: Any) -> Solvency:
        """The standard formula's life module and interest shocks. The keywords are the keys of `[solvency2]`."""
        from ..regulation.solvency2.capital import solvency2
        from ..regulation.solvency2.parameters import solvency_settings

        return self._noted(solvency2(self._case, solvency_settings(settings), self._reserves))

    def _reserves(self, case: Case) -> Floats:
        return single(case, self._tolerance, self._solver.warn)

    def _noted(self, result: _Warned) -> _Warned:
        for warning in result.warnings:
            self._solver.warn(warning)
        return result

    def _products_at(self, time: float, state: int) -> tuple[Floats, Floats]:
        if time not in self._product_moments:
            weight = product_weights(self._process)
            self._product_moments[time] = covariances.covariances(self._solver, weight, np.array([time]))
        means, covariance = self._product_moments[time]
        return means[0, state].copy(), covariance[0, state].copy()

    @cached_property
    def _product_moments(self) -> dict[float, tuple[Floats, Floats]]:
        return {}

    def __repr__(self) -> str:
        return f"Valuation({len(self._state_names)} states, products {self._product_names})"


def _by_year(values: Floats, columns: list[str], name: str) -> pd.DataFrame:
    return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="year"), pd.Index(columns, name=name))
