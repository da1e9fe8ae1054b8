"""Hattendorff's recursion for a contract whose payments all fall on dates (Rajaram and Ritchey, Theorem 1).

With `W` the payment at the end of a period plus the reserve then, and `v` the period's discount factor,
`V = E[v W]` and `Var = E[v^2 Var'] + Var[v W]`. The last term is the variance of the period's own loss.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...contracts.case import Case
from ...model.features import MARKOV, Feature, Method
from ...numerics.arrays import Floats
from ...rules.amounts import moment_growth
from ...rules.timing import EVENT, NEW_PERIOD, ON_A_DATE, PIVOT, RATE
from .moment_series import is_unknown
from .probabilities import phase_weights, product_integrals
from .process import NumericProcess
from .solver import Solver

RECURSION = Method(
    "the recursion",
    MARKOV - {Feature.ARRIVALS, Feature.INFINITE_HORIZON},
    {
        Feature.ARRIVALS: "Use `variance` and `variance_sources`, which hold for every model.",
        Feature.INFINITE_HORIZON: "It needs a last period: give a finite horizon.",
    },
)
_OPENING = tuple(timing for timing in ON_A_DATE if timing >= PIVOT)
_CLOSING = tuple(timing for timing in ON_A_DATE if timing < NEW_PERIOD)


def on_dates(case: Case, process: NumericProcess, frequency: float) -> Case:
    """The contract with continuous premiums paid in advance, other rates in arrears, and sums at a period's end."""
    RECURSION.require(process.features)
    payments = list(case.contract.payments)
    for number, kind in enumerate(case.payments):
        if kind.terms().timing == RATE:
            legs = [n for n, leg in enumerate(process.model.legs) if leg.payment == number]
            is_premium = process.series.samples[:, :, process.mean[legs]].max() <= 0
            payments[number] = replace(
                payments[number], frequency=frequency, timing="advance" if is_premium else "arrears"
            )
        elif kind.terms().timing == EVENT:
            payments[number] = replace(payments[number], frequency=frequency)
    return replace(case, contract=replace(case.contract, payments=payments))


def _paid(process: NumericProcess, time: float, timings: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The mean and the variance of the payments at this time, by state and phase."""
    mean, variance = np.zeros((2, process.states, process.phases))
    for values in process.dated[process.dates == time]:
        for number, leg in enumerate(process.model.legs):
            if leg.timing in timings:
                size, chance, shape = (values[part[number]] for part in (process.mean, process.chance, process.shape))
                growth = moment_growth(leg.family, np.where(chance > 0, shape, 1.0), 1)
                mean[leg.state] += chance * size
                variance[leg.state] += chance * size**2 * (growth - chance)
    return mean, variance


def hattendorff(solver: Solver) -> tuple[Floats, Floats]:
    """The dates; and for each date and state the reserve, the variance and the coming period's part of it."""
    process = solver.process
    times = np.unique(np.concatenate([[0.0, process.horizon], process.dates]))
    shape = process.states, process.phases
    figures = np.zeros((times.size, 3, *shape))
    figures[-1, :2] = _paid(process, times[-1], _OPENING)
    for date in reversed(range(times.size - 1)):
        start, end = times[date : date + 2]
        after = next(iter(process.forget[process.dates == end]), np.arange(process.states))
        arrears, arrears_variance = _paid(process, end, _CLOSING)
        owed = (arrears + figures[date + 1, 0, after]).ravel()
        once, twice = product_integrals(solver, start, end, (1, 2)).reshape(2, owed.size, owed.size)
        now, now_variance = _paid(process, start, _OPENING)
        expected = once @ owed
        own = (twice @ (owed**2 + arrears_variance.ravel()) - expected**2).clip(0.0).reshape(shape) + now_variance
        later = (twice @ figures[date + 1, 1, after].ravel()).reshape(shape)
        figures[date] = now + expected.reshape(shape), own + later, own
    weights = phase_weights(solver, times)
    states = weights.shape[1]
    mixed = np.einsum("tfsp,tsp->tsf", figures[:, :, :states], weights)
    mixed[..., 1] += (weights * (figures[:, 0, :states] - mixed[..., :1]) ** 2).sum(axis=-1)
    return times, np.where(is_unknown(process, times)[:, :states, None], np.nan, mixed)
