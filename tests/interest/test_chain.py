"""Prices and rates of a chain, against the pricing equation integrated by scipy."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from thiele import Chain, Curve, InputError
from thiele.interest import lookup_kernels, lookups
from thiele.interest.chains.chain import dynamics_of, shifted_chain
from thiele.interest.chains.hull_white import hull_white
from thiele.interest.chains.time_scale import TimeScale
from thiele.interest.chains.volatility import deviations, time_shares
from thiele.interest.curves.models import G2, Svensson, Vasicek

RATES, JUMPS, INITIAL = [-0.01, 0.02, 0.06], [[0, 0.4, 0.05], [0.1, 0, 1.2], [0.02, 0.1, 0]], [0.5, 0.3, 0.2]
CURVE = Curve([1, 4, 10], [1.002, 0.95, 0.8])
CHAINS = {
    "plain": Chain(RATES, JUMPS, INITIAL),
    "exact": Chain(RATES, JUMPS, INITIAL, exact=CURVE),
    "power": Chain(RATES, JUMPS, INITIAL, time_scale=TimeScale("power", 0.3, 10.0, 0.01)),
    "exact gompertz": Chain(RATES, JUMPS, INITIAL, exact=CURVE, time_scale=TimeScale("gompertz", -0.05, 10.0, 0.01)),
}
every_chain = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)


def discount(chain, start, end):
    """The product integral of the generator less the short rates, as the valuation reads them."""
    dynamics = dynamics_of(chain)

    def slope(t, flat, low, high):
        t = np.asarray(np.clip(t, low + 1e-13, high - 1e-13))
        generator = dynamics.speed(t) * chain.intensities - np.diag(dynamics.short_rates(t))
        return (flat.reshape(3, 3) @ generator).ravel()

    flat, edges = np.eye(3).ravel(), np.unique(np.clip([start, *dynamics.knots, end], start, end))
    for span in pairwise(edges):
        flat = solve_ivp(slope, span, flat, "DOP853", rtol=1e-12, atol=1e-14, args=span).y[:, -1]
    return flat.reshape(3, 3)


@every_chain
def test_prices_today_and_later_by_phase(chain):
    today = [INITIAL @ discount(chain, 0, t).sum(axis=1) for t in (2.5, 17.0)]
    assert chain.price([2.5, 17.0]) == pytest.approx(today, rel=1e-10)
    assert chain.price(17.0, at=2.5) == pytest.approx(today[1] / today[0], rel=1e-10)
    assert chain.zero_rate(17.0, at=2.5) == pytest.approx(np.log(today[0] / today[1]) / 14.5, rel=1e-9)
    later = [chain.price(17.0, at=2.5, phase=phase) for phase in (1, 2, 3)]
    assert later == pytest.approx(discount(chain, 2.5, 17.0).sum(axis=1), rel=1e-10)


@every_chain
@pytest.mark.parametrize("where", [{}, {"at": 2.5}, {"at": 2.5, "phase": 3}], ids=str)
def test_forward_and_swap_rates_follow_from_the_prices(chain, where):
    at = where.get("at", 0.0)

    def price(t):
        return chain.price(t, **where)

    assert chain.forward_rate(7.0, **where) == pytest.approx(np.log(price(6.9999) / price(7.0001)) / 2e-4, abs=1e-9)
    annuity = quad(price, at, 12.0, points=[1, 4, 10], epsabs=1e-12)[0]
    assert chain.swap_rate(12.0, **where) == pytest.approx((1 - price(12.0)) / annuity, rel=1e-10)
    dates = at + np.array([0.25, 0.75, 1.25])
    par = (1 - price(dates[-1])) / (price(dates) @ [0.25, 0.5, 0.5])
    assert chain.swap_rate(dates[-1], frequency=2, **where) == pytest.approx(par, rel=1e-10)


@every_chain
def test_at_no_term_every_rate_is_the_short_rate(chain):
    short = dynamics_of(chain).short_rates(np.asarray(2.5))[1]
    for rate in (chain.zero_rate, chain.forward_rate, chain.swap_rate):
        assert rate(2.5, at=2.5, phase=2) == pytest.approx(short, rel=1e-10)


@every_chain
def test_a_parallel_shift_moves_every_short_rate(chain):
    times = np.array([0.5, 7.0, 40.0])
    assert dynamics_of(shifted_chain(chain, 0.01)).short_rates(times) == pytest.approx(
        dynamics_of(chain).short_rates(times) + 0.01, abs=1e-13
    )


def test_the_exact_shift_holds_between_and_after_the_maturities():
    for t in (0.3, 4.0, 6.1, 45.0):
        assert INITIAL @ discount(CHAINS["exact"], 0, t).sum(axis=1) == pytest.approx(CURVE.price(t), rel=1e-10)


def test_long_arrays_and_pickles_give_the_same_rates():
    chain, times = CHAINS["exact"], np.linspace(0, 120, 30_001)
    few = dynamics_of(pickle.loads(pickle.dumps(chain))).short_rates(times[::50])
    assert dynamics_of(chain).short_rates(times)[::50] == pytest.approx(few, abs=1e-15)


def test_the_compiled_look_ups_agree_with_the_plain_ones():
    random = np.random.default_rng(0)
    edges = np.cumsum(random.exponential(size=40) ** 2)
    times = np.concatenate([[0.0], edges, random.uniform(0, 1.2 * edges[-1], 500)])
    assert np.array_equal(lookup_kernels.pieces(edges, times), lookups.pieces(edges, times))
    table, step = random.normal(size=(50, lookups.TAYLOR_TERMS)), 0.25
    times = random.uniform(0, 49 * step, 500)
    plain = lookups.polynomials(table, step, times)
    assert lookup_kernels.polynomials(table, step, times) == pytest.approx(plain, abs=1e-14)


@every_chain
def test_the_matrix_the_clock_and_the_shift_factor_make_the_discounting(chain):
    dynamics, t = dynamics_of(chain), np.asarray(17.0)
    assert dynamics is dynamics_of(chain)
    product = expm(dynamics.matrix * dynamics.clock(t)) * dynamics.shift_factor(t)
    assert product == pytest.approx(discount(chain, 0, 17.0), rel=1e-9)


def test_a_chain_follows_a_new_exact_curve():
    chain = Chain(RATES, JUMPS, INITIAL)
    chain.exact = CURVE
    assert INITIAL @ discount(chain, 0, 4.0).sum(axis=1) == pytest.approx(0.95, rel=1e-10)


@pytest.mark.parametrize("pace", [1e-9, 50.0, 1e5])
def test_nearly_frozen_and_very_stiff_chains(pace):
    chain = Chain([0.01, 0.05], [[0, pace], [pace, 0]])
    root = np.hypot(pace, 0.02)
    slow, share = 0.03 - 0.02**2 / (root + pace), (1 + (pace + 0.02) / root) / 2
    expected = share * np.exp(-slow * 80) + (1 - share) * np.exp(-(0.03 + pace + root) * 80)
    assert chain.price(80.0) == pytest.approx(expected, rel=1e-8)


def test_the_volatility_and_time_shares_of_a_switch():
    chain = Chain([0.01, 0.04], [[0, 0.5], [0.5, 0]])
    assert chain.volatility() == pytest.approx(0.03 * 0.5**0.5)
    assert time_shares(dynamics_of(chain), 2.0)[0] == pytest.approx(0.5 + (1 - np.exp(-2)) / 4)


def test_the_volatility_of_a_time_scaled_switch():
    chain = Chain([0.01, 0.04], [[0, 0.5], [0.5, 0]], time_scale=TimeScale("gompertz", 0.02, 30.0))
    assert chain.volatility() == pytest.approx(0.03 * (0.5 * np.expm1(1.8) / 1.8) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("phases", [3, 11, 41])
@pytest.mark.filterwarnings("ignore:The chain of 3 phases")
def test_hull_white_has_the_stated_variances(phases):
    a, sigma, t = 0.1, 0.01, 12.0
    chain = hull_white(CURVE, a, sigma, phases)
    integral = sigma**2 / a**2 * (t + 2 * np.expm1(-a * t) / a - np.expm1(-2 * a * t) / (2 * a))
    assert chain.volatility() == pytest.approx(sigma)
    assert deviations(dynamics_of(chain), t) == pytest.approx(
        (sigma * (-np.expm1(-2 * a * t) / (2 * a)) ** 0.5, integral**0.5 / t)
    )


def test_hull_white_tends_to_vasiceks_prices():
    errors = []
    for phases in (11, 21, 41):
        chain = hull_white(CURVE, 0.1, 0.01, phases)
        price = expm(20 * (chain.intensities - np.diag(chain.rates)))[phases // 2].sum()
        errors.append(price - Vasicek(0.0, 0.0, 0.1, 0.01).price(20.0))
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)
    assert errors[1] / errors[2] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    "curve",
    [
        Vasicek(0.02, 0.04, 0.2, 0.01),
        Vasicek(0.02, 0.04, 1e-7, 0.002),
        G2(-0.01, 0.01297, [0.401, 0.178], [0.0378, 0.0372], -0.996),
        Svensson([0.03, -0.02, 0.01, 0.02], [1.5, 9]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("t", [0.4, 35.0])
def test_a_models_prices_integrate_its_forward_rates(curve, t):
    assert curve.price(t) == pytest.approx(np.exp(-quad(curve.forward_rate, 0, t)[0]), rel=1e-10)


def test_vasiceks_own_formula():
    r, mean, a, sigma, t = 0.02, 0.04, 0.2, 0.01, 15.0
    b = (1 - np.exp(-a * t)) / a
    expected = np.exp((mean - sigma**2 / (2 * a**2)) * (b - t) - sigma**2 * b**2 / (4 * a) - b * r)
    assert Vasicek(r, mean, a, sigma).price(t) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Chain(["low"], [[0]]), "not a list of numbers"),
        (lambda: Chain([0.01, 0.02], [[0, 1], [1]]), "2 by 2"),
        (lambda: Chain([0.01, 0.02], [[0, -1], [1, 0]]), "from phase 1 to phase 2 is -1"),
        (lambda: Chain(RATES, JUMPS, [0.5, 0.4, 0.0]), "sum to 1"),
        (lambda: Chain(RATES, JUMPS, exact=True), "not a curve"),
        (lambda: CHAINS["plain"].price(5, phase=0), "count from 1"),
        (lambda: CHAINS["plain"].price(5, at=10), "from today"),
        (lambda: CHAINS["plain"].swap_rate(5, frequency=0), "frequency"),
        (lambda: hull_white(CURVE, 0.1, 0.01, 10), "odd"),
        (lambda: hull_white(CURVE, 0.1, 1.0), "decimal"),
        (lambda: hull_white(CURVE, 0.0, 0.01, 11), "above 0"),
        (lambda: Vasicek(2.0, 4.0, 0.2, 0.01), "decimal"),
        (lambda: G2(0.0, 0.01, [0.4, 0.2], [0.01, 0.01], 1.5), "-1 to 1"),
        (lambda: Svensson([0.03, 0.01], [1.5, 9]), "4 finite numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
