"""A policy's reserves, risks, payments and states through time. `Valuation` describes the arguments."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.indices import indices_below
from ..numerics.times import snap
from ..solvers.single import recursion, yearly
from ..solvers.single import sums_at_risk as at_risk
from ..solvers.single.moment_series import by_state, is_unknown, solve_moments
from ..solvers.single.probabilities import occupancy, own_states, phase_weights, product_integrals
from ..solvers.single.solver import Solver
from ..solvers.single.tabulate import build_process
from .arguments import Names, checked_times, checked_times_in_state, chosen_legs
from .priced_policy import PricedPolicy

_NO_SOURCE = 1e-20  # a share of the variance that is only rounding error


def reserves(
    policy: PricedPolicy,
    times: ArrayLike | None = None,
    *,
    by_phase: bool = False,
    products: Names = None,
    time_in_state: ArrayLike | None = None,
) -> pd.DataFrame:
    """The reserve, variance and standard deviation by time and state, and by any times in state."""
    times, weight = checked_times(policy, times), chosen_legs(policy, products)[:, None]
    axes = {"time": times.tolist(), "state": policy.states}
    stays = None if time_in_state is None else checked_times_in_state(time_in_state)
    if stays is not None:
        axes["time_in_state"] = stays.tolist()
    values = _mean_and_variance(policy, weight, times, stays, by_phase=by_phase)
    if by_phase:
        axes["phase"] = list(range(1, values.shape[-2] + 1))
    reserve, variance = values[..., 1].ravel(), values[..., 2].ravel().clip(0.0)
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({"reserve": reserve, "variance": variance, "std": np.sqrt(variance)}, index=index)


def _mean_and_variance(
    policy: PricedPolicy, weight: Floats, times: Floats, stays: Floats | None, *, by_phase: bool
) -> Floats:
    """In the slots 1 and 2 of the last axis. Before it are time, state, time in state and, if wanted, phase."""
    indices, states = indices_below((2,)), np.arange(len(policy.states))
    if policy.stays:
        t, state, stay = (
            each.ravel() for each in np.meshgrid(times, states, 0.0 if stays is None else stays, indexing="ij")
        )
        given = None if stays is None else stay
        lives = policy.stays.moments(weight, indices, t, state, time_in_state=given, by_phase=by_phase, is_needed=False)
        if np.isnan(lives.values).any():
            _ = policy.mean  # refuses the policy if it can itself meet the cause
        return lives.in_money()
    found = solve_moments(policy.solver, weight, indices, times, central=True)
    if by_phase:
        unknown = is_unknown(policy.process, times)[..., None, None]
        values = np.where(unknown, np.nan, found.in_money())[:, : states.size]
    else:
        values = by_state(policy.solver, found, times).in_money()
    return np.repeat(values[:, :, None], 1 if stays is None else stays.size, axis=2)


def sums_at_risk(policy: PricedPolicy, times: ArrayLike | None = None, *, products: Names = None) -> pd.DataFrame:
    """What each transition costs, by time."""
    policy.refuse_stays("the table of sums at risk")
    times = checked_times(policy, times) if times is not None else _with_jump_dates(policy)
    sums = at_risk.sums_at_risk(policy.solver, chosen_legs(policy, products), times)
    return pd.DataFrame(sums, index=pd.Index(times, name="time")).rename_axis(columns="transition")


def cash_flows(policy: PricedPolicy, *, discounted: bool = False) -> pd.DataFrame:
    """The expected payments by year and product."""
    flows = policy.stays.cash_flows[int(discounted)] if policy.stays else yearly.cash_flows(policy.solver, discounted)
    return _by_year(flows.copy(), policy.products, "product")


def variance_sources(policy: PricedPolicy) -> pd.DataFrame:
    """The variance by year and by cause."""
    policy.refuse_stays("the split of the variance by source")
    labels, parts = yearly.variance_sources(policy.solver)
    return _by_year(parts, labels, "source").loc[:, parts.sum(axis=0) > _NO_SOURCE * parts.sum()]


def discrete_variance(policy: PricedPolicy, frequency: float) -> pd.DataFrame:
    """Hattendorff's recursion, by date and state."""
    policy.refuse_stays("Hattendorff's recursion")
    case = recursion.on_dates(policy.case, policy.process, frequency)
    solver = Solver(build_process(case), policy.tolerance / 100)
    times, figures = recursion.hattendorff(solver)
    policy.warn(*solver.warnings)
    index = pd.MultiIndex.from_product([times.tolist(), policy.states], names=["time", "state"])
    return pd.DataFrame(figures.reshape(-1, 3), index, ["reserve", "variance", "period_variance"])


def state_probabilities(policy: PricedPolicy, times: ArrayLike | None = None) -> pd.DataFrame:
    """The probability of each state, by time."""
    times = checked_times(policy, times)
    if policy.stays:
        values = policy.stays.chances(times)
    else:
        policy.process.require_probabilities()
        values = occupancy(policy.solver, times).sum(axis=2) @ own_states(policy.process).T
    return pd.DataFrame(values, pd.Index(times, name="time"), pd.Index(policy.states, name="state"))


def transition_matrix(
    policy: PricedPolicy, start: float, end: float, *, discounted: bool, by_phase: bool
) -> pd.DataFrame:
    """The product integral from `start` to `end`."""
    policy.refuse_stays("the transition matrix")
    process, states = policy.process, policy.states
    at_start = checked_times(policy, [start, end], "start and end")[:1]
    if end < start:
        raise InputError(f"the end, {end:g}, comes before the start, {start:g}", "Swap them.")
    process.require_probabilities()
    joint = product_integrals(policy.solver, start, end, [float(discounted)])[0, : len(states)]
    joint = np.einsum("iajb,kj->iakb", joint, own_states(process))
    joint[is_unknown(process, at_start)[0, : len(states)] & (end > start)] = np.nan
    if by_phase:
        index = pd.MultiIndex.from_product([states, range(1, process.phases + 1)], names=["state", "phase"])
        return pd.DataFrame(joint.reshape(len(index), -1), index, index)
    return pd.DataFrame(np.einsum("ia,iakb->ik", phase_weights(policy.solver, at_start)[0], joint), states, states)


def _with_jump_dates(policy: PricedPolicy) -> Floats:
    """The times of a chart, and the dates on which a share leaves."""
    times, dates = checked_times(policy, None), policy.process.jump_dates
    return np.union1d(times, snap(dates, times))


def _by_year(values: Floats, columns: list[str], name: str) -> pd.DataFrame:
    return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="year"), pd.Index(columns, name=name))
