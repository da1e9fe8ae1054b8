"""Expected cash flows and the sources of variance, year by year.

Each is the fall over the year of what is still to come: the backward solution, weighted by the forward one.
Year k covers (k - 1, k], and a payment in advance at k belongs to year k + 1.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import singles
from ...numerics.tolerances import SAME_TIME
from ...rules.horizons import PERPETUAL_YEARS
from .equations.system import HATTENDORFF
from .moment_series import money_scale, product_weights, solve_moments
from .probabilities import occupancy
from .process import NumericProcess
from .solver import Question, Solver

INTEREST, DATES = "interest", "amounts on dates"


def year_ends(process: NumericProcess) -> Floats:
    end = min(process.horizon, PERPETUAL_YEARS) if process.perpetual else process.horizon
    return np.minimum(np.arange(1.0, max(math.ceil(end - SAME_TIME), 1) + 1), end)


def _falls(solver: Solver, at_start: Floats, at_ends: Floats, ends: Floats, power: int) -> Floats:
    process = solver.process
    first = process.initial @ at_start[process.state]
    remaining = np.vstack([first, np.einsum("tsp,tspv->tv", occupancy(solver, ends, power), at_ends)])
    falls = -np.diff(remaining, axis=0)
    # What is left of a difference of equal numbers is no payment.
    return np.where(np.abs(falls) > solver.tolerance / 10 * np.abs(remaining[1:]), falls, 0.0)


def cash_flows(solver: Solver, discounted: bool) -> Floats:
    """The expected payments, or their present value, with the axes year, product."""
    process = solver.process
    weight, ends = product_weights(process), year_ends(process)
    until = np.full(weight.shape[1], ends[-1])

    def to_come(times: Floats, before_at: bool) -> Floats:
        return solve_moments(
            solver,
            weight,
            singles(weight.shape[1]),
            times,
            central=False,
            discounted=discounted,
            until=until,
            before_at=before_at,
            what="the cash flows",
        ).in_money()[..., 1:]

    return _falls(solver, to_come(np.zeros(1), False)[0], to_come(ends, True), ends, int(discounted))


def variance_sources(solver: Solver) -> tuple[list[str], Floats]:
    """Hattendorff's split of the variance, with the axes year, source. It sums to the whole.

    A jump adds its intensity times the mean square of its discounted sum at risk. The last year of an infinite horizon
    holds all later ones.
    """
    process = solver.process
    edges, ends = process.model.edges, year_ends(process)
    labels = [*dict.fromkeys(edge.label for edge in edges), INTEREST, DATES]
    weight = np.ones((len(process.model.legs), 1))
    scale = money_scale(process, weight)
    degree = np.array([0, 1, *[2] * len(labels)])
    first = np.zeros((process.states, process.phases, degree.size))
    first[..., 0] = 1.0
    slots = 2 + np.array([labels.index(label) for label in (*(edge.label for edge in edges), INTEREST, DATES)])
    question = Question(HATTENDORFF, first, degree.astype(float), weight / scale, sources=slots)

    def yardstick(values: Floats) -> Floats:
        total = np.abs(values[..., 2:]).sum(axis=-1, keepdims=True)
        total = total + 1e-4 * total.max() + 1e-10
        return np.where(degree == 2, total, np.abs(values) + np.sqrt(total))

    def to_come(times: Floats, before_at: bool) -> Floats:
        answer = solver.solve(replace(question, before_at=before_at), times, yardstick, solver.allowed(degree))
        solver.account("the sources of variance", answer.relative[2:], degree[2:])
        return answer.values

    at_start, at_ends = to_come(np.zeros(1), False)[0], to_come(ends, True)[..., 2:]
    at_ends[-1] = 0.0
    parts = _falls(solver, at_start[..., 2:], at_ends, ends, 2)
    reserves = at_start[process.state, :, 1]
    parts[0, -2] += process.initial @ (reserves - process.initial @ reserves) ** 2
    return labels, parts.clip(0.0) * scale**2
