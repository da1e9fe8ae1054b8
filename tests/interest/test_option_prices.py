"""Prices of swaptions, caps and floors, against plain matrix exponentials, parities and closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import norm

import thiele as th
from thiele.interest.chains.time_scale import TimeScale
from thiele.interest.options.gaussian import gaussian_time_values
from thiele.interest.options.swaps import swaps_of
from thiele.interest.options.volatilities import normal_spread, normal_time_value

CURVE = th.Curve([1, 5, 10, 30], [1.002, 0.97, 0.88, 0.52])
RATES = [-0.01, 0, 0.015, 0.035]
INTENSITIES = [[0, 0.3, 0.05, 0], [0.15, 0, 0.2, 0.02], [0.02, 0.15, 0, 0.15], [0, 0.05, 0.2, 0]]
CHAINS = {
    "stated": th.Chain(RATES, INTENSITIES, [0.1, 0.6, 0.3, 0]),
    "exact": th.Chain(RATES, INTENSITIES, [0, 1, 0, 0], exact=CURVE),
    "time scale": th.Chain(RATES, INTENSITIES, [0, 1, 0, 0], exact=CURVE, time_scale=TimeScale("power", 0.2, 30, 0.01)),
}
each_chain = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)


def phase_prices(chain, expiry):
    """Today's price of 1 paid at the expiry in each phase."""
    clock = chain.time_scale.clock(np.array(expiry)) if chain.time_scale else expiry
    weights = chain.initial @ expm((chain.intensities - np.diag(chain.rates)) * clock)
    return weights / weights.sum() * chain.price(expiry)


@each_chain
@pytest.mark.parametrize(("expiry", "tenor", "frequency"), [(0.25, 1, 4), (5, 10, 1), (12.5, 7.3, 2), (30, 30, 1)])
def test_a_swaption_is_the_gain_in_each_phase_at_that_phases_price(chain, expiry, tenor, frequency):
    dates = (expiry + tenor - np.arange(math.ceil(tenor * frequency)) / frequency)[::-1]
    bonds = np.array([chain.price(dates, at=expiry, phase=phase) for phase in range(1, 5)])
    for strike in (-0.004, 0.012, 0.02, 0.5):
        payer = 1 - bonds[:, -1] - strike * bonds @ np.diff(dates, prepend=expiry)
        for receiver, gains in ((False, payer), (True, -payer)):
            found = th.swaption(chain, expiry, tenor, strike, receiver=receiver, frequency=frequency)
            assert found.price == pytest.approx(phase_prices(chain, expiry) @ gains.clip(0), abs=1e-11)
    assert found.forward == pytest.approx(chain.swap_rate(expiry + tenor, at=expiry, frequency=frequency))


@each_chain
def test_a_cap_is_its_caplets_and_less_a_floor_it_is_a_swap(chain):
    strike, caplets = 0.011, 0.0
    for start in np.arange(0.5, 6, 0.5):
        bonds = np.array([chain.price(start + 0.5, at=start, phase=phase) for phase in range(1, 5)])
        caplets += phase_prices(chain, start) @ (bonds * 0.5 * ((1 / bonds - 1) / 0.5 - strike).clip(0))
    cap, floor = th.cap(chain, 6, strike, frequency=2), th.floor(chain, 6, strike, frequency=2)
    assert cap.price == pytest.approx(caplets, rel=1e-9)
    swap = chain.price(0.5) - chain.price(6) - strike * 0.5 * chain.price(np.arange(1, 6.1, 0.5)).sum()
    assert cap.price - floor.price == pytest.approx(swap)
    assert cap.normal_volatility == pytest.approx(floor.normal_volatility)
    assert th.cap(chain, 9, start=3).price == pytest.approx(th.floor(chain, 9, start=3).price)


@pytest.mark.parametrize("strike", [None, 0.021, 0.028])
def test_the_volatilities_give_the_price_back(strike):
    option = th.swaption(CHAINS["exact"], 5, 10, strike)
    spread, distance = option.normal_volatility * math.sqrt(5), option.forward - option.strike
    bachelier = distance * norm.cdf(distance / spread) + spread * norm.pdf(distance / spread)
    assert option.annuity * bachelier == pytest.approx(option.price, rel=1e-11)
    for shift in (0.0, 0.02):
        forward, fixed, spread = option.forward + shift, option.strike + shift, option.black_volatility(shift) * 5**0.5
        score = math.log(forward / fixed) / spread + spread / 2
        black = forward * norm.cdf(score) - fixed * norm.cdf(score - spread)
        assert option.annuity * black == pytest.approx(option.price, rel=1e-11)


def test_bacheliers_formula_is_inverted_at_any_distance():
    distances = 0.01 * np.concatenate([[0], np.geomspace(1e-13, 30, 500)])
    found = normal_spread(normal_time_value(np.array(0.01), distances), distances)
    assert found == pytest.approx(0.01, rel=1e-12)


def test_a_strike_that_no_phase_reaches_has_no_volatility():
    option = th.swaption(CHAINS["exact"], 5, 10, 0.3)
    assert (option.price, option.normal_volatility, option.black_volatility()) == (0, 0, 0)


@pytest.mark.parametrize("strike", [-0.01, 0.02, 0.04])
def test_hull_and_whites_formula_is_the_integral_of_the_gain(strike):
    speed, volatility, dates = 0.05, 0.01, np.arange(6.0, 16)
    swaps = swaps_of(CURVE.price, np.array([5.0]), np.array([10.0]), 1, lambda _: np.array([strike]))
    variance = volatility**2 * (1 - math.exp(-2 * speed * 5)) / (2 * speed)
    durations = (1 - np.exp(-speed * (dates - 5))) / speed

    def payer(rate):
        bonds = CURVE.price(dates) / CURVE.price(5) * np.exp(-durations * rate - durations**2 * variance / 2)
        density = math.exp(-(rate**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
        return max(1 - bonds[-1] - strike * bonds.sum(), 0) * density

    expected = CURVE.price(5) * quad(payer, -0.2, 0.2, epsabs=1e-11, limit=200)[0]
    assert gaussian_time_values(swaps, speed, volatility) + swaps.payoffs(1.0) == pytest.approx(expected, rel=1e-6)


def test_every_kind_of_quote_comes_to_the_same_normal_volatility():
    chain, expiries, tenors, strikes = CHAINS["exact"], [2, 5, 10], [5, 10, 10], [0.01, 0.02, 0.025]
    terms = list(zip(expiries, tenors, strikes, strict=True))
    payers = [th.swaption(chain, *each, frequency=2) for each in terms]
    receivers = [th.swaption(chain, *each, frequency=2, receiver=True) for each in terms]
    for values, keys in (
        ([each.normal_volatility for each in payers], {"quote": "normal"}),
        ([each.black_volatility(0.01) for each in payers], {"quote": "black", "shift": 0.01}),
        ([each.price for each in receivers], {"quote": "price", "side": "receiver"}),
        ([a.price + b.price for a, b in zip(payers, receivers, strict=True)], {"quote": "price", "side": "straddle"}),
    ):
        table = th.Swaptions(expiries, tenors, values, strikes=strikes, frequency=2, **keys).table(chain, CURVE)
        assert table["error_bp"].to_numpy() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda chain: th.swaption(chain, 0, 10), "the expiry is 0"),
        (lambda chain: th.swaption(chain, 5, math.nan), "the tenor is nan"),
        (lambda chain: th.swaption(chain, 5, 10, 3), "0.03 for 3%"),
        (lambda chain: th.swaption(chain, 5, 10, frequency=1.5), "the frequency is 1.5"),
        (lambda chain: th.swaption(CURVE, 5, 10), "the chain is a Curve"),
        (lambda chain: th.cap(chain, 1), "there is no period from 1 to 1"),
        (lambda chain: th.swaption(chain, 5, 10, -0.002).black_volatility(), "a `shift` above 0.00200"),
        (lambda chain: th.Swaptions([1], [1, 2], [0.01], quote="normal"), "2 `tenors` for 1 quotes"),
        (lambda chain: th.Swaptions([1], [1], [0.01], quote="price", strikes=[0.01]), "no side"),
        (lambda chain: th.Swaptions([1], [1], [70], quote="normal").table(chain), "Check `quote` and `unit`"),
        (
            lambda chain: th.Swaptions([0.5], [0.25], [0.5], quote="black").table(chain),
            "6M into 3M .* Give the `shift`",
        ),
        (
            lambda chain: th.Swaptions([5], [5], [1e-3], quote="price", strikes=[0], side="payer").table(chain),
            "even if rates are certain",
        ),
    ],
)
def test_bad_terms_are_refused(call, message):
    with pytest.raises(th.InputError, match=message):
        call(CHAINS["exact"])
