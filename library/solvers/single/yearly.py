"""Expected cash flows and the sources of variance, year by year.

Each is the fall over the year of what is still to come: the backward solution, weighted by the forward one.
Year k covers (k - 1, k], and a payment in advance at k belongs to year k + 1.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.indices import singles
from ...numerics.tolerances import SAME_TIME
from ...rules.horizons import PERPETUAL_YEARS
from ...rules.timing import CLOSING, PIVOT
from .equations.system import HATTENDORFF
from .factor_groups import parts_of
from .moment_series import money_scale, product_weights, solve_moments
from .probabilities import occupancy
from .process import NumericProcess
from .solver import Question, Solver

INTEREST, DATES = "interest", "amounts on dates"
_AFTER_THE_YEAR = CLOSING + 1


def year_ends(process: NumericProcess) -> Floats:
    end = min(process.horizon, PERPETUAL_YEARS) if process.perpetual else process.horizon
    return np.minimum(np.arange(1.0, max(math.ceil(end - SAME_TIME), 1) + 1), end)


def _falls(solver: Solver, at_start: Floats, at_ends: Floats, ends: Floats, power: int, factor_power: Ints) -> Floats:
    """The figures are multiplied by the discount factor to the `power`, and by the factors of the jumps so far."""
    process = solver.process
    first = process.initial @ at_start[process.state]
    lives = occupancy(solver, ends, power, factor_power=factor_power, before=_AFTER_THE_YEAR)
    remaining = np.vstack([first, np.einsum("tsp,tspv->tv", lives, at_ends)])
    falls = -np.diff(remaining, axis=0)
    # What is left of a difference of equal numbers is no payment.
    return np.where(np.abs(falls) > solver.tolerance / 10 * np.abs(remaining[1:]), falls, 0.0)


def cash_flows(solver: Solver, discounted: bool) -> Floats:
    """The expected payments, or their present value, with the axes year, product."""
    process = solver.process
    weight, ends = product_weights(process.model), year_ends(process)
    until = np.full(weight.shape[1], ends[-1])

    def to_come(times: Floats, before: int) -> Floats:
        return solve_moments(
            solver,
            weight,
            singles(weight.shape[1]),
            times,
            central=False,
            discounted=discounted,
            until=until,
            before=before,
            what="the cash flows",
        ).in_money()[..., 1:]

    at_start, at_ends = to_come(np.zeros(1), PIVOT)[0], to_come(ends, _AFTER_THE_YEAR)
    flows, scaled = np.zeros((ends.size, weight.shape[1])), parts_of(process.scaled, weight).scaled.T
    for pattern in dict.fromkeys(map(tuple, scaled)):
        alike = (scaled == pattern).all(axis=1)
        factor_power = np.array(pattern, dtype=np.int64)
        flows[:, alike] = _falls(solver, at_start[..., alike], at_ends[..., alike], ends, int(discounted), factor_power)
    return flows


def variance_sources(solver: Solver) -> tuple[list[str], Floats]:
    """Hattendorff's split of the variance, with the axes year, source. It sums to the whole.

    A jump adds its intensity times the mean square of its discounted sum at risk. The last year of an infinite horizon
    holds all later ones.
    """
    process = solver.process
    of_jumps = [jump.label for jump in process.model.jumps]
    labels = [*dict.fromkeys(of_jumps), INTEREST, DATES]
    sources = np.array([labels.index(label) for label in (*of_jumps, INTEREST, DATES)])
    weight = np.ones((len(process.model.legs), 1))
    scale = money_scale(process, weight)
    parts = parts_of(process.scaled, weight / scale)
    total = np.zeros((year_ends(process).size, len(labels)))
    for first, last in itertools.combinations_with_replacement(range(parts.owner.size), 2):
        chosen = sorted({first, last})
        total += len(chosen) * _covariance_sources(solver, parts.weight[:, chosen], parts.scaled[:, chosen], sources)
    return labels, total.clip(0.0) * scale**2


def _covariance_sources(solver: Solver, weight: Floats, scaled: Ints, sources: Ints) -> Floats:
    """Of the first and the last of one or two present values, which factors multiply wholly or not at all."""
    process, ends, count = solver.process, year_ends(solver.process), weight.shape[1]
    degree = np.array([0, *[1] * count, *[2] * (sources.max() + 1)])
    first = np.zeros((process.states, process.phases, degree.size))
    first[..., 0] = 1.0
    of_product, split = scaled[:, 0] + scaled[:, -1], slice(1 + count, None)
    factor_power = np.zeros((len(scaled), degree.size), dtype=np.int64)
    factor_power[:, 1 : 1 + count], factor_power[:, split] = scaled, of_product[:, None]
    slots = 1 + count + sources
    question = Question(
        HATTENDORFF, first, degree.astype(float), weight, singles(count), sources=slots, factor_power=factor_power
    )

    def yardstick(values: Floats) -> Floats:
        total = np.abs(values[..., split]).sum(axis=-1, keepdims=True)
        total = total + 1e-4 * total.max() + 1e-10
        return np.where(degree == 2, total, np.abs(values) + np.sqrt(total))

    def to_come(times: Floats, before: int) -> Floats:
        answer = solver.solve(replace(question, before=before), times, yardstick, solver.allowed(degree))
        solver.account("the sources of variance", answer.relative[split], degree[split])
        return answer.values

    at_start, at_ends = to_come(np.zeros(1), PIVOT)[0], to_come(ends, _AFTER_THE_YEAR)[..., split]
    at_ends[-1] = 0.0
    parts = _falls(solver, at_start[..., split], at_ends, ends, 2, of_product)
    reserves = at_start[process.state, :, 1 : 1 + count]
    deviations = reserves - process.initial @ reserves
    parts[0, -2] += process.initial @ (deviations[:, 0] * deviations[:, -1])
    return parts
