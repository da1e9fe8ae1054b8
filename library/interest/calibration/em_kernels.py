"""The compiled core of the fit: exponentials, the E-step, EM steps, and the derivatives of bond prices.

`flows` has a row for each phase and one more column. It holds the intensities between phases, zeros on the diagonal,
and the exit rates (rate + rho) last. Step `k` of the grid of times has length `lengths[kinds[k]]`, and the three rows
of `weights` give the mass observed at its end, within it, and censored at its end. The chain begins in phase
`start`. No phase is left faster than `cap`, and no exit rate is above `highest_exit`.
"""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import entry, kernel, subroutine

_DEGREE, _REACH = 16, 0.75  # Poisson(0.75) has 2e-17 of its mass above 16
_SMALL = 6  # columns, up to which a product is summed without BLAS
_TINY = 1e-60  # keeps dying intensities out of the slow subnormal range
_LEAST_PACE = 1e-3
_MOST_HALVINGS = 80
_NEVER_VISITED = 1e-200  # an expected time in a phase
_NO_GAIN = 1e-13  # in the log-likelihood
_NO_BEND = 1e-300
_STRIDE_GROWTH = 4.0  # the first bound on an extrapolation's stride, and the factor by which that bound changes
_LEAST_REACH = 2.0
_LONGEST_LEAP = 3.0  # in the logarithm of one intensity


@subroutine
def _add_product(a: Floats, b: Floats, out: Floats) -> None:
    """`out += a @ b`. For the smallest chains a BLAS call costs more than its sums, so they go in tiles of 3 by 3."""
    rows, columns = out.shape
    if columns > _SMALL:
        product = np.empty(out.shape)
        np.dot(a, b, product)
        _add(out, product)
        return
    for top in range(0, rows, 3):
        # A tile that overhangs repeats its last row or column. Unsigned indices skip the test for negative ones.
        i, j, k = np.uint64(top), np.uint64(min(top + 1, rows - 1)), np.uint64(min(top + 2, rows - 1))
        for left in range(0, columns, 3):
            u, v, w = np.uint64(left), np.uint64(min(left + 1, columns - 1)), np.uint64(min(left + 2, columns - 1))
            iu, iv, iw = out[i, u], out[i, v], out[i, w]
            ju, jv, jw = out[j, u], out[j, v], out[j, w]
            ku, kv, kw = out[k, u], out[k, v], out[k, w]
            for n in range(a.shape[1]):
                x, y, z = b[n, u], b[n, v], b[n, w]
                iu, iv, iw = iu + a[i, n] * x, iv + a[i, n] * y, iw + a[i, n] * z
                ju, jv, jw = ju + a[j, n] * x, jv + a[j, n] * y, jw + a[j, n] * z
                ku, kv, kw = ku + a[k, n] * x, kv + a[k, n] * y, kw + a[k, n] * z
            out[i, u], out[i, v], out[i, w] = iu, iv, iw
            out[j, u], out[j, v], out[j, w] = ju, jv, jw
            out[k, u], out[k, v], out[k, w] = ku, kv, kw


@subroutine
def _uniformized(flows: Floats, size: int) -> tuple[Floats, float]:
    """The powers 0 to 16 of `P = I + A / pace`, stacked, and the pace, which is such that `P` is not negative.

    `A` is the generator on the phases (`size` = phases), or on them and the absorbing state (one more).
    """
    phases, pace = flows.shape[0], _LEAST_PACE
    totals, powers = np.zeros(size), np.zeros(((_DEGREE + 1) * size, size))
    for i in range(phases):
        for j in range(phases + 1):
            totals[i] += flows[i, j]
        pace = max(pace, totals[i])
    for i in range(size):
        if i < phases:
            for j in range(size):
                powers[size + i, j] = flows[i, j] / pace
        powers[i, i], powers[size + i, i] = 1.0, 1.0 - totals[i] / pace
    known = size
    while known < _DEGREE * size:
        _add_product(powers[size : size + known], powers[known : size + known], powers[size + known : size + 2 * known])
        known *= 2
    return powers, pace


@subroutine
def _poisson(pace: float, lengths: Floats) -> tuple[Floats, Ints]:
    """For each length, how often it is halved to be within reach, and the weights with `expm(A h) = sum w_k P^k`.

    No term cancels another, and all lengths share the powers, so uneven maturities cost little more than even ones.
    """
    chances, halvings = np.empty((lengths.size, _DEGREE + 1)), np.zeros(lengths.size, np.int64)
    for which in range(lengths.size):
        mean = pace * lengths[which]
        while mean > _REACH and halvings[which] < _MOST_HALVINGS:
            mean /= 2
            halvings[which] += 1
        chances[which, 0] = math.exp(-mean)
        for k in range(1, _DEGREE + 1):
            chances[which, k] = chances[which, k - 1] * (mean / k)
    return chances, halvings


@subroutine
def _series(chances: Floats, stacked: Floats) -> Floats:
    size = stacked.shape[1]
    sums = np.empty((chances.shape[0], size * size))
    np.dot(chances, stacked.reshape((_DEGREE + 1, size * size)), sums)
    return sums.reshape((chances.shape[0], size, size))


@subroutine
def _double(exponentials: Floats, integrals: Floats, halvings: Ints) -> None:
    """Undo the halvings in place: `E(2h) = E(h)^2` and, unless there are no integrals, `J(2h) = E J + J E`."""
    size = exponentials.shape[1]
    first, second = np.empty((size, size)), np.empty((size, size))
    for which in range(halvings.size):
        for _ in range(halvings[which]):
            if integrals.size:
                np.dot(exponentials[which], integrals[which], first)
                np.dot(integrals[which], exponentials[which], second)
                for i in range(size):
                    for j in range(size):
                        integrals[which, i, j] = first[i, j] + second[i, j]
            np.dot(exponentials[which], exponentials[which], first)
            for i in range(size):
                for j in range(size):
                    exponentials[which, i, j] = first[i, j]


@subroutine
def _van_loan(powers: Floats, chances: Floats, middles: Floats) -> Floats:
    """The derivative in `P` of `sum over lengths of trace(middle @ sum w_k P^k)`.

    Over the pace, this is the transposed sum of the Van Loan integrals of `expm(A (h - s)) middle expm(A s)`.
    It retraces the products of `_uniformized` backward.
    """
    size = powers.shape[1]
    pulls = np.empty(powers.shape)
    turned = np.empty((middles.shape[0], size * size))
    for which in range(middles.shape[0]):
        for i in range(size):
            for j in range(size):
                turned[which, i * size + j] = middles[which, j, i]
    np.dot(chances.T, turned, pulls.reshape((_DEGREE + 1, size * size)))
    known = _DEGREE // 2 * size
    while known >= size:
        products = pulls[size + known : size + 2 * known]
        _add_product(products, powers[known : size + known].T, pulls[size : size + known])
        _add_product(powers[size : size + known].T, products, pulls[known : size + known])
        known //= 2
    return pulls[size : 2 * size]


@subroutine
def _add(target: Floats, source: Floats) -> None:
    flat, other = target.ravel(), source.ravel()
    for i in range(flat.size):
        flat[i] += other[i]


@subroutine
def _expectations(flows: Floats, start: int, lengths: Floats, kinds: Ints, weights: Floats) -> tuple[float, Floats]:
    """The log-likelihood, and its derivative `G` in each entry of the generator.

    The expected time in phase `i` is `G[i, i]` and the expected number of jumps is `flows[i, j] * G[i, j]`.
    """
    phases, size, steps = flows.shape[0], flows.shape[1], kinds.size
    powers, pace = _uniformized(flows, size)
    chances, halvings = _poisson(pace, lengths)
    halved = _series(chances, powers)
    advances = halved.copy()
    _double(advances, advances[:0], halvings)
    rows, pulls = np.zeros((steps + 1, size)), np.zeros((steps, 3))
    slopes = np.zeros((phases, size))
    rows[0, start] = 1.0
    likelihood = 0.0
    # Forward: the distribution of the phase after each step, and the weight of each observation over its chance.
    for k in range(steps):
        which = kinds[k]
        density = survival = 0.0
        for j in range(size):
            total = 0.0
            for i in range(phases):
                total += rows[k, i] * advances[which, i, j]
            rows[k + 1, j] = total
            if j < phases:
                density += total * flows[j, phases]
                survival += total
        for kind, chance in enumerate((density, rows[k + 1, phases], survival)):
            if weights[kind, k] > 0.0:
                likelihood += weights[kind, k] * math.log(chance)
                pulls[k, kind] = weights[kind, k] / chance
    # Backward: the derivative of the later terms in that distribution, gathered by the length of the step.
    middles = np.zeros((lengths.size, size, size))
    column, carried = np.zeros(size), np.zeros(size)
    for k in range(steps - 1, -1, -1):
        which = kinds[k]
        for i in range(phases):
            column[i] = carried[i] + pulls[k, 0] * flows[i, phases] + pulls[k, 2]
            slopes[i, phases] += pulls[k, 0] * rows[k + 1, i]
        column[phases] = pulls[k, 1]
        for i in range(size):
            total, entry = 0.0, column[i]
            for j in range(phases):
                total += advances[which, i, j] * column[j]
                middles[which, i, j] += entry * rows[k, j]
            carried[i] = total + advances[which, i, phases] * column[phases]
    _double(halved, middles, halvings)
    integral = _van_loan(powers, chances, middles)
    for i in range(phases):
        for j in range(size):
            slopes[i, j] += integral[i, j] / pace
    return likelihood, slopes


@subroutine
def _capped(flows: Floats, cap: float, highest_exit: float) -> Floats:
    phases = flows.shape[0]
    for i in range(phases):
        total = 0.0
        for j in range(phases):
            total += flows[i, j]
        for j in range(phases):
            if flows[i, j] > 0.0:
                flows[i, j] = max(flows[i, j] * min(1.0, cap / total), _TINY)
        if highest_exit > 0.0:
            flows[i, phases] = min(max(flows[i, phases], _TINY), highest_exit)
    return flows


@subroutine
def _em_step(
    flows: Floats, start: int, lengths: Floats, kinds: Ints, weights: Floats, cap: float, highest_exit: float
) -> tuple[float, Floats]:
    """The log-likelihood of `flows`, and the next ones: `N_ij / Z_i` (Ahmad and Bladt, appendix A).

    Scaling a row down to `cap` is the exact M-step under that bound. Exit rates are held if `highest_exit` is 0.
    """
    likelihood, slopes = _expectations(flows, start, lengths, kinds, weights)
    phases, updated = flows.shape[0], flows.copy()
    fitted_columns = phases + 1 if highest_exit > 0.0 else phases
    for i in range(phases):
        if slopes[i, i] > _NEVER_VISITED:
            for j in range(fitted_columns):
                updated[i, j] *= slopes[i, j] / slopes[i, i]
    return likelihood, _capped(updated, cap, highest_exit)


expectations, em_step = entry(_expectations), entry(_em_step)


@kernel
def accelerated_em(
    flows: Floats,
    start: int,
    lengths: Floats,
    kinds: Ints,
    weights: Floats,
    cap: float,
    highest_exit: float,
    rounds: int,
) -> tuple[Floats, int]:
    """Rounds of three EM steps, extrapolated in the logs as in SQUAREM, and the number of steps taken.

    An extrapolation that lowers the likelihood is dropped, so the likelihood never falls.
    """
    reach, previous = _STRIDE_GROWTH, -np.inf
    change, bend = np.zeros(flows.shape), np.zeros(flows.shape)
    for done in range(rounds):
        once = _em_step(flows, start, lengths, kinds, weights, cap, highest_exit)[1]
        likelihood, twice = _em_step(once, start, lengths, kinds, weights, cap, highest_exit)
        if not likelihood > previous + _NO_GAIN:
            return once, 3 * done + 2
        previous = likelihood
        changes, bends = 0.0, _NO_BEND
        for i in range(flows.shape[0]):
            for j in range(flows.shape[1]):
                change[i, j] = bend[i, j] = 0.0
                if min(flows[i, j], once[i, j], twice[i, j]) > 0.0:
                    change[i, j] = math.log(once[i, j] / flows[i, j])
                    bend[i, j] = math.log(twice[i, j] / once[i, j]) - change[i, j]
                    changes += once[i, j] * change[i, j] ** 2
                    bends += once[i, j] * bend[i, j] ** 2
        stride = min(max(math.sqrt(changes / bends), 1.0), reach)
        leap = flows.copy()
        for i in range(flows.shape[0]):
            for j in range(flows.shape[1]):
                log_factor = stride * (2 * change[i, j] + stride * bend[i, j])
                leap[i, j] *= math.exp(min(max(log_factor, -_LONGEST_LEAP), _LONGEST_LEAP))
        reached, flows = _em_step(_capped(leap, cap, highest_exit), start, lengths, kinds, weights, cap, highest_exit)
        if not reached >= likelihood:
            flows, reach = twice, max(stride / _STRIDE_GROWTH, _LEAST_REACH)
        elif stride == reach:
            reach *= _STRIDE_GROWTH
    return flows, 3 * rounds


@kernel
def log_survival(flows: Floats, start: int, lengths: Floats, kinds: Ints, derive: bool) -> tuple[Floats, Floats]:
    """The log survival at the end of each step and, if `derive`, its derivative in each entry of `flows`.

    With `J(t)` the Van Loan integral about `1 initial`, `J(t + h) = expm(A h) J(t) + J(h) expm(A t)`.
    """
    phases, steps = flows.shape[0], kinds.size
    powers, pace = _uniformized(flows, phases)
    chances, halvings = _poisson(pace, lengths)
    advances = _series(chances, powers)
    pieces = _series(chances, _terms(powers, pace, start)) if derive else advances[:0]
    _double(advances, pieces, halvings)
    logs, slopes = np.empty(steps), np.empty((steps if derive else 0, phases, phases + 1))
    power, integral = powers[:phases].copy(), np.zeros((phases, phases))
    first, second = np.empty((phases, phases)), np.empty((phases, phases))
    for k in range(steps):
        if derive:
            np.dot(advances[kinds[k]], integral, first)
            np.dot(pieces[kinds[k]], power, second)
            _add(first, second)
            integral, first = first, integral
        np.dot(power, advances[kinds[k]], first)
        power, first = first, power
        survival = 0.0
        for j in range(phases):
            survival += power[start, j]
        logs[k] = math.log(survival)
        if derive:
            share = 1.0 / survival
            for i in range(phases):
                for j in range(phases):
                    slopes[k, i, j] = (integral[j, i] - integral[i, i]) * share
                slopes[k, i, phases] = -integral[i, i] * share
    return logs, slopes


@subroutine
def _terms(powers: Floats, pace: float, start: int) -> Floats:
    """Term `k` of the Van Loan integral about `M = 1 initial` sums `P^a M P^b / pace` for `a + b = k - 1`."""
    size = powers.shape[1]
    terms = np.zeros(powers.shape)
    for row in range(size, powers.shape[0], size):
        np.dot(powers[size : 2 * size], terms[row - size : row], terms[row : row + size])
        for i in range(size):
            for j in range(size):
                terms[row + i, j] += powers[row - size + start, j] / pace
    return terms
