"""The value of a known cash flow under a chain: its variance, and draws of it. Times are the chain's clock."""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiling import kernel, subroutine


@subroutine
def _advance(vectors: Floats, row: int, matrix: Floats, step: float, work: Floats) -> None:
    """vectors[row] <- vectors[row] @ expm(matrix * step), by Taylor's series; the step must be short."""
    size = len(matrix)
    for i in range(size):
        work[0, i] = vectors[row, i]
    for power in range(1, 20):
        for j in range(size):
            work[1, j] = 0.0
        for i in range(size):
            for j in range(size):
                work[1, j] += work[0, i] * matrix[i, j]
        added, total = 0.0, 0.0
        for j in range(size):
            work[0, j] = work[1, j] * step / power
            vectors[row, j] += work[0, j]
            added, total = added + abs(work[0, j]), total + abs(vectors[row, j])
        if added <= 1e-16 * total:
            break


@kernel
def flow_variance(
    once: Floats, twice: Floats, fastest: float, vectors: Floats, times: Floats, amounts: Floats
) -> float:
    """`once` and `twice` are the generator less one and two times the rates.

    By phase, the rows of `vectors` are E[D], E[D^2] and E[D (U - E U)], with U the value of the flow so far.
    """
    work, variance, now = np.zeros((2, len(once))), 0.0, 0.0
    for node in range(times.size):
        parts = math.ceil((times[node] - now) * fastest)
        for _ in range(parts):
            for row in range(3):
                _advance(vectors, row, twice if row == 1 else once, (times[node] - now) / parts, work)
        now, amount = times[node], amounts[node]
        price = second = carried = 0.0
        for k in range(len(once)):
            price, second, carried = price + vectors[0, k], second + vectors[1, k], carried + vectors[2, k]
        variance += amount * (2 * carried + amount * (second - price * price))
        for k in range(len(once)):
            vectors[2, k] += amount * (vectors[1, k] - price * vectors[0, k])
    return variance


@kernel
def draw_values(
    random: np.random.Generator,
    choices: Floats,
    firsts: Ints,
    exits: Floats,
    rates: Floats,
    tails: Floats,
    step: float,
    values: Floats,
) -> None:
    """Fill `values` (path, flow). tails[i, k, flow] is what is left at i * step, valued as if phase k lasted for ever.

    Each jump corrects that by the difference between two phases. The rows of `choices` are the cumulative
    probabilities of the next phase, and its last row those of the first. The search in a row starts at its entry of
    `firsts`, the first phase with a chance, which on a ladder is a neighbour.
    """
    end = (len(tails) - 1) * step
    for path in range(len(values)):
        phase, t, exponent = -1, 0.0, 0.0
        while t < end and exponent < 30:
            chance, new = random.random(), firsts[phase]
            while choices[phase, new] <= chance:
                new += 1
            cell, discount = int(t / step + 0.5), math.exp(-exponent)
            for flow in range(values.shape[1]):
                values[path, flow] += discount * (tails[cell, new, flow] - (tails[cell, phase, flow] if t else 0.0))
            phase = new
            stay = (random.standard_exponential() + 1e-300) / exits[phase]
            t, exponent = t + stay, exponent + rates[phase] * stay
