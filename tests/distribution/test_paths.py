"""Single paths: their dates, and payments that depend on their history."""

import math

import numpy as np
import pytest
from distribution.hard_models import HARD
from distribution.random_models import random_valuation
from models import force
from scipy import stats

import thiele as th
from thiele.solvers.distribution.start import find_start
from thiele.solvers.simulation.paths import present_values
from thiele.solvers.simulation.tabulate import history_of, tabulate
from thiele.valuation.policy import priced_policy_of

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

PATHS = 200_000
RETIRING = 0.3


def start_of(valuation, time=0.0):
    return find_start(priced_policy_of(valuation).solver, time, None)


def simulate(start, history, paths=PATHS, **options):
    values, _ = present_values(np.random.default_rng(0), tabulate(start, history, **options), paths)
    return values


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values))


def scaled_pensions(payment, interest):
    """The payment is multiplied by a tenth of the time of retirement."""
    retirement = th.Transition("working -> retired", RETIRING, factor="t / 10")
    contract = th.Contract(["working", "retired"], [retirement], [payment])
    start = start_of(th.Valuation(contract, th.Policy(horizon=10), force(interest)))
    return simulate(start, history_of(start.process))


def test_a_pension_scaled_at_retirement_has_its_closed_form_law():
    values = scaled_pensions(th.Payment("pension", state="retired", rate=1), interest=0)

    def cdf(x):
        """The value is T (10 - T) / 10, which exceeds x while T is within `reach` of 5."""
        reach = np.sqrt(25 - 10 * x)
        return 1 - np.exp(-RETIRING * (5 - reach)) + np.exp(-RETIRING * (5 + reach))

    x = np.linspace(0, 2.5, 200)
    distance = np.abs(stats.ecdf(values).cdf.evaluate(x) - cdf(x)).max()
    assert distance * PATHS**0.5 < stats.kstwobign.ppf(0.999)


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        ({"rate": 1, "frequency": 1, "timing": "advance"}, range(10)),
        ({"amount": th.RandomAmount("gamma", mean=1, shape=3), "at": "t == 7"}, [7]),
    ],
)
def test_the_factor_scales_payments_on_dates(keys, times):
    def mean_factor(t):
        """E[T / 10; T < t]."""
        return (1 - math.exp(-RETIRING * t) * (1 + RETIRING * t)) / (10 * RETIRING)

    values = scaled_pensions(th.Payment("pension", state="retired", **keys), interest=0.04)
    assert_mean(values, sum(math.exp(-0.04 * t) * mean_factor(t) for t in times))


@pytest.mark.parametrize("every_date", [False, True])
@pytest.mark.parametrize(("time", "horizon"), [(0, 30), (2, 30), (2.03, 29.99), (30, 30)])
def test_sure_payments_on_dates_add_up_whether_summed_ahead_or_walked(time, horizon, every_date):
    payments = [
        th.Payment("advance", state="open", rate="12 * 1.02**t", frequency=12, timing="advance"),
        th.Payment("arrears", state="open", rate=-20, frequency=4, timing="arrears"),
        th.Payment("once", state="open", amount=100, at="t == 2"),
    ]
    valuation = th.Valuation(th.Contract(["open"], [], payments), th.Policy(horizon=horizon), force(0.1))
    start = start_of(valuation, time)
    paid = [(m / 12, 1.02 ** (m / 12)) for m in range(361) if time <= m / 12 < horizon]
    paid += [(q / 4, -5) for q in range(121) if time < q / 4 <= horizon]
    paid += [(2, 100)] if time <= 2 else []
    expected = sum(amount * math.exp(-0.1 * (t - time)) for t, amount in paid)
    values = simulate(start, history_of(start.process), paths=2, every_date=every_date)
    assert values == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("valuation", [HARD["q of 1"], lambda: random_valuation(32), lambda: random_valuation(40)])
def test_walking_every_date_gives_the_mean(valuation):
    start = start_of(valuation())
    assert_mean(simulate(start, history_of(start.process), paths=50_000, every_date=True), start.mean)
