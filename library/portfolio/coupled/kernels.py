"""A policy's expected present value, given the path of the chain.

The row vector x has the discounted probability of each state, and as its last entry the value of the payments so far.
In a cell of time, while the chain is in phase k,

    dx/dt = x A,    A = | intensities - r I    rates of payment |
                        | 0                    0                |,

and at the cell's start x is multiplied by the matrix J of that date's steps. The products of J exp(A length) over 1, 2,
4, ... cells are kept for each phase, so that a path costs a few steps for each of its jumps.

The same matrices, taken from the right, carry the column of the reserves and a 1 backwards.

A link is a source, a target and a timing. The target of a payment is the last entry of x.
"""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import in_place, inner, kernel
from ...rules.timing import AFTER_THE_DATE, ARREARS, NEW_PERIOD, NEW_PERIOD_AGAIN, RATE
from .cells import GONE

_SHORT = 0.5  # a step times the norm of A, for Taylor's series
_LAST_TERM = 1e-11
_NOBODY = 1e-13
_FASTEST = 1e7  # a year: exits above this are as good as certain, and keep their shares


@inner
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    size = len(product)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += left[i, k] * right[k, j]
            product[i, j] = total


@inner
def _carry(x: Floats, matrix: Floats, spare: Floats) -> None:
    """x <- x @ matrix."""
    for j in range(x.size):
        total = 0.0
        for i in range(x.size):
            total += x[i] * matrix[i, j]
        spare[j] = total
    for j in range(x.size):
        x[j] = spare[j]


@in_place
def _exponential(slope: Floats, norm: float, length: float, work: Floats) -> None:
    """work[0] <- exp(slope * length), by Taylor's series and squaring."""
    size, halvings = len(slope), 0
    while norm * length > _SHORT:
        length, halvings = length / 2, halvings + 1
    for i in range(size):
        for j in range(size):
            work[1, i, j] = slope[i, j] * length
            work[0, i, j] = work[1, i, j] + (i == j)
    power, bound = 1, norm * length
    while bound > _LAST_TERM:
        power += 1
        bound *= norm * length / power
        _multiply(work[1], slope, work[2])
        for i in range(size):
            for j in range(size):
                work[1, i, j] = work[2, i, j] * (length / power)
                work[0, i, j] += work[1, i, j]
    for _ in range(halvings):
        _multiply(work[0], work[0], work[2])
        for i in range(size):
            for j in range(size):
                work[0, i, j] = work[2, i, j]


@inner
def _advance(x: Floats, slope: Floats, norm: float, length: float, work: Floats) -> None:
    """x <- x @ exp(slope * length)."""
    term, spare = work[1, 0], work[1, 1]
    if norm * length > _SHORT:
        _exponential(slope, norm, length, work)
        _carry(x, work[0], spare)
        return
    for j in range(x.size):
        term[j] = x[j]
    power, factor, bound = 0, 1.0, 1.0
    while bound > _LAST_TERM:
        power += 1
        factor *= length / power
        bound *= norm * length / power
        _carry(term, slope, spare)
        for j in range(x.size):
            x[j] += factor * term[j]


@in_place
def _fill_slope(slope: Floats, rate: float, links: Ints, values: Floats) -> float:
    """A, and the norm of its part for the states."""
    last, norm = len(slope) - 1, 0.0
    for state in range(last):
        leaving, size = 0.0, 0.0
        for n in range(len(links)):
            if links[n, 0] == state and links[n, 1] != last:
                leaving, size = leaving + values[n], size + abs(values[n])
        share = _FASTEST / leaving if leaving > _FASTEST else 1.0
        for n in range(len(links)):
            if links[n, 0] == state and links[n, 1] != GONE:
                slope[state, links[n, 1]] += share * values[n]
        slope[state, state] -= share * leaving + rate
        norm = max(norm, 2 * share * size + abs(rate))
    return norm


@in_place
def _fill_date(date: Floats, links: Ints, values: Floats, before: Floats) -> None:
    """J, from a date's links in their order. Shares are of those who were in the state before that step."""
    last = len(date) - 1
    for i in range(last + 1):
        for j in range(last + 1):
            date[i, j] = i == j
    for i in range(last):
        for n in range(len(links)):
            source, target, timing = links[n, 0], links[n, 1], links[n, 2]
            # Periods of several frequencies end one after another.
            if n == 0 or timing != links[n - 1, 2] or timing in (NEW_PERIOD, NEW_PERIOD_AGAIN):
                for j in range(last):
                    before[j] = date[i, j]
            moved = before[source] * values[n]
            if target != GONE:
                date[i, target] += moved
            if target != last:
                date[i, source] -= moved


@in_place
def _follow(
    x: Floats,
    jumps: Floats,
    phases: Ints,
    times: Floats,
    slopes: Floats,
    norms: Floats,
    dates: Floats,
    products: Floats,
    work: Floats,
) -> None:
    """Carry x along one path. phases[n] holds until jumps[n]. products[k] is a heap whose leaves are cells."""
    cells, leaves, cell, n = times.size, products.shape[1] // 2, 0, 0
    while True:
        end = cell
        while end < cells and times[min(end + 1, cells - 1)] <= jumps[n]:
            end += 1
        while cell < end:
            node, width = leaves + cell, 1
            while node % 2 == 0 and cell + 2 * width <= end:
                node, width = node // 2, 2 * width
            _carry(x, products[phases[n], node], work[1, 0])
            cell += width
        alive = 0.0
        for state in range(x.size - 1):
            alive += abs(x[state])
        if cell == cells or alive < _NOBODY:
            return
        _carry(x, dates[phases[n], cell], work[1, 0])
        now = times[cell]
        while True:
            until, phase = min(jumps[n], times[cell + 1]), phases[n]
            _advance(x, slopes[phase, cell], norms[phase, cell], until - now, work)
            if jumps[n] >= times[cell + 1]:
                break
            now, n = until, n + 1
        cell += 1


@kernel
def values_on_paths(
    size: int,
    start: int,
    times: Floats,
    rates: Floats,
    links: Ints,
    flows: Floats,
    dated_links: Ints,
    dated: Floats,
    jumps: Floats,
    phases: Ints,
) -> Floats:
    """The value on each path of a life that starts in the state `start`, of `size` states.

    `times` are the starts of the cells; the last is the horizon. `rates` has the axes phase, cell. `flows` and `dated`
    have the axes phase, cell, link. `jumps` and `phases` have a row for each path.
    """
    count, cells = len(rates), times.size
    leaves = 1 << math.ceil(math.log2(cells))
    slopes, dates = np.zeros((count, cells, size + 1, size + 1)), np.zeros((count, cells, size + 1, size + 1))
    products, norms = np.zeros((count, 2 * leaves, size + 1, size + 1)), np.zeros((count, cells))
    work, x, values = np.zeros((3, size + 1, size + 1)), np.zeros(size + 1), np.zeros(len(jumps))
    for k in range(count):
        for cell in range(cells):
            norms[k, cell] = _fill_slope(slopes[k, cell], rates[k, cell], links, flows[k, cell])
            _fill_date(dates[k, cell], dated_links, dated[k, cell], x)
            _exponential(slopes[k, cell], norms[k, cell], times[min(cell + 1, cells - 1)] - times[cell], work)
            _multiply(dates[k, cell], work[0], products[k, leaves + cell])
        for node in range(leaves - 1, 0, -1):
            _multiply(products[k, 2 * node], products[k, 2 * node + 1], products[k, node])
    for path in range(len(jumps)):
        for state in range(size + 1):
            x[state] = state == start
        _follow(x, jumps[path], phases[path], times, slopes, norms, dates, products, work)
        values[path] = x[size]
    return values


@kernel
def reserves_on_cells(size: int, times: Floats, links: Ints, flows: Floats, dated_links: Ints, dated: Floats) -> Floats:
    """The reserves in the middle of each cell, as the timing RATE, and just after each step at its start.

    The result has the axes state, timing, cell, and `flows` and `dated` have cell, link. Interest is among the links.
    """
    found, matrix = np.zeros((size, AFTER_THE_DATE, times.size)), np.zeros((size + 1, size + 1))
    work, reserves, spare = np.zeros((3, size + 1, size + 1)), np.zeros(size + 1), np.zeros(size + 1)
    reserves[size] = 1.0
    for cell in range(times.size - 1, -1, -1):
        matrix.fill(0.0)
        norm = _fill_slope(matrix, 0.0, links, flows[cell])
        _exponential(matrix, norm, (times[min(cell + 1, times.size - 1)] - times[cell]) / 2, work)
        _carry(reserves, work[0].T, spare)
        for state in range(size):
            found[state, RATE, cell] = reserves[state]
        _carry(reserves, work[0].T, spare)
        end = len(dated_links)
        for timing in range(AFTER_THE_DATE - 1, ARREARS - 1, -1):
            for state in range(size):
                found[state, timing, cell] = reserves[state]
            first = end
            while first > 0 and dated_links[first - 1, 2] == timing:
                first -= 1
            if first < end:
                _fill_date(matrix, dated_links[first:end], dated[cell, first:end], spare)
                _carry(reserves, matrix.T, spare)
            end = first
    return found
