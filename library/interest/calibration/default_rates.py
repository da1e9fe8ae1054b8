"""The rates that a fit uses when none are given, and the family of chains that its settings describe."""

from __future__ import annotations

import math

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from ..curves.curve import Curve, period_forwards
from .chain_family import Family
from .fit_options import Options
from .observations import thinned

_LEAST_MARGIN = 0.02
_MARGIN_SHARE = 0.25
_FREE_HEADROOM = 0.10  # free rates stay within this of the highest forward rate
_CLEARANCE = 1.02  # other rungs are this much further than today's from the first forward rate
_SAME_RATE = 1e-12
_LONGEST_COXIAN_YEARS = 100.0


def ladder(curve: Curve, phases: int, width: float = 1.0) -> Floats:
    """One rung at today's short rate, and even ones from a margin below the forward rates to as much above.

    The even rungs skip a gap about the first forward rate, so that today's rung is the nearest to it and the chain
    starts there.

    Args:
        curve: What is to be fitted.
        phases: The number of rungs.
        width: The margin, in units of the larger of 2 points and a quarter of the forward rates' range.
    """
    level = float(np.mean(curve.zero_rate(curve.maturities)))
    if phases == 1:
        return np.array([level])
    curve = thinned(curve)[0]  # between close maturities, forward rates are mostly the rounding of the quotes
    forwards = period_forwards(curve)
    first, today = forwards[0], _short_rate(curve)
    margin = width * _margin(curve)
    reach = _CLEARANCE * abs(today - first)
    low = min(min(forwards.min(), today) - margin, first - reach)
    high = max(max(forwards.max(), today) + margin, first + reach)
    if phases == 2:
        return np.sort([today, high if level > today else low])
    reach = max(reach, (high - low) / (phases - 1) / 2)
    below, above = max(first - reach, low), min(first + reach, high)
    rungs = np.linspace(low, high - (above - below), phases - 1)
    rungs[1:] += np.where(rungs[1:] >= below - _SAME_RATE, above - below, 0.0)
    return np.sort(np.append(rungs, today))


def _short_rate(curve: Curve) -> float:
    """The first three yields carried back to maturity 0, but no further than the first two forward rates differ."""
    times, forwards = curve.maturities[:3], period_forwards(curve)
    guess = np.polynomial.polynomial.polyfit(times, curve.zero_rate(times), times.size - 1)[0]
    reach = np.ptp(forwards[:2])
    return float(np.clip(guess, forwards[0] - reach, forwards[0] + reach))


def _coxian_rates(curve: Curve, phases: int) -> Floats:
    """A Coxian chain meets its rates in turn, so they follow the forward rates from today's to the last.

    Those between lie above and below by turns, so that the time spent in each pair can match any level.
    """
    curve, rungs = thinned(curve)[0], np.arange(phases)
    halfway = min(curve.maturities[-1], _LONGEST_COXIAN_YEARS) / 2
    rates = curve.forward_rate(halfway * (rungs / (phases - 1)) ** 2)
    rates[0], rates[-1] = _short_rate(curve), period_forwards(curve)[-1]
    rates[1:-1] -= math.copysign(_margin(curve), rates[1] - rates[0]) * (-1.0) ** rungs[1:-1]
    return rates


def _margin(curve: Curve) -> float:
    return max(_LEAST_MARGIN, _MARGIN_SHARE * float(np.ptp(period_forwards(curve))))


def nearest(rates: Floats, curve: Curve) -> int:
    """Which of the `rates`, from 0, is nearest the first forward rate of `curve`."""
    return int(np.abs(rates - period_forwards(curve)[0]).argmin())


def _rates_and_start(curve: Curve, options: Options, phases: int, width: float) -> tuple[Floats, int]:
    if isinstance(options.rates, tuple):
        rates = np.array(options.rates)
        start = nearest(rates, curve)
    elif options.structure == "coxian" and phases > 1:
        rates = _coxian_rates(curve, phases)
        start = 0
    else:
        rates = ladder(curve, phases, width)
        start = nearest(rates, curve)
    return rates, start if options.start is None else options.start - 1


def family_of(curve: Curve, options: Options, phases: int, width: float = 1.0) -> Family:
    """The chains to search. `rho` is the least that keeps exit rates from being negative and scaled prices from rising.

    Args:
        curve: What is to be fitted.
        options: The settings of the fit.
        phases: The number of phases, which the options may leave open.
        width: That of the `ladder`, if the options give no rates.
    """
    forwards = period_forwards(curve)
    free = options.rates == "free"
    coxian = options.structure == "coxian"
    rates, start = _rates_and_start(curve, options, phases, width)
    rho = max(0.0, -float(forwards.min()))
    if free and options.objective != "yields":
        rates = np.maximum(rates, -rho)
    rho = max(rho, -float(rates.min()))
    reachable = rates[start:] if coxian else rates
    if not free and reachable.max() + rho <= 0 and forwards.max() + rho > 0:
        raise InputError(
            f"no rate that the chain can reach is above {0.0 - rho:.4%}, so it cannot follow the curve",
            f"Give rates around the forward rates, {forwards.min():.2%} to {forwards.max():.2%}, or leave them out.",
        )
    return Family(
        rates=rates,
        start=start,
        rho=rho,
        cap=options.max_intensity,
        coxian=coxian,
        highest_rate=max(float(forwards.max()) + _FREE_HEADROOM, float(rates.max())) if free else None,
        time_scale=options.time_scale,
        until=float(curve.maturities[-1]),
    )
