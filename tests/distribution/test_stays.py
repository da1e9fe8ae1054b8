"""The simulation of contracts that read the time in state, against closed forms and quadrature."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distribution.hard_models import HARD
from distribution.random_models import random_valuation
from models import force
from scipy import integrate, stats

import thiele as th
from thiele.contracts.case import Case
from thiele.solvers.distribution.start import StayStart
from thiele.solvers.simulation.monte_carlo import simulate
from thiele.solvers.simulation.stays.paths import Paths
from thiele.valuation.policy import priced_policy_of

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

PATHS = 20_000
FALLING_SICK, RECOVERING = 0.5, 2.0
SICKNESS = [th.Transition("well -> sick", FALLING_SICK), th.Transition("sick -> well", RECOVERING)]
WEEKS_13 = 91 / 365.25


def start_of(case, time=0.0):
    phases = case.interest.initial if isinstance(case.interest, th.Chain) else np.ones(1)
    return StayStart(case, {}, time, case.state, phases, mean=0.0, std=1.0, size=1.0)


def values_of(transitions, payments, interest=None, *, paths=PATHS, time=0.0, names=None, **policy):
    contract = th.Contract(["well", "sick", "gone"], transitions, payments, **names or {})
    case = Case(contract, th.Policy(**{"horizon": 5} | policy), interest or force(0))
    case.check()
    return Paths(start_of(case, time)).present_values(np.random.default_rng(0), paths)[0]


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values) + 1e-7 * abs(expected))


def test_the_income_protection_that_two_other_methods_value():
    mortality = "0.0005 + 10**(0.038*age - 4.12)"
    transitions = [
        th.Transition("well -> sick", "0.05 + 10**(0.06*age - 5.46)"),
        th.Transition("sick -> well", "0.1 + 2*exp(-1.5*time_in_state)"),
        th.Transition("well -> gone", mortality),
        th.Transition("sick -> gone", f"{mortality} + 0.01 + 0.04*exp(-time_in_state)"),
    ]
    income = th.Payment("income", state="sick", rate=1, when="time_in_state >= 0.25 and time_in_state < 2.25")
    assert_mean(values_of(transitions, [income], force(0.03), paths=50_000, age=40, horizon=25), 0.4834075352)


@pytest.mark.parametrize("kind", ["rate", "monthly", "sum"])
def test_a_deferred_period_begins_anew_with_each_sickness(kind):
    def sick(t):
        total = FALLING_SICK + RECOVERING
        return FALLING_SICK / total * -math.expm1(-total * max(t, 0))

    def lasting(t):
        return math.exp(-0.04 * t - RECOVERING * WEEKS_13)

    when = "time_in_state >= 91/365.25"
    if kind == "monthly":
        benefit = th.Payment("benefit", state="sick", rate=1, frequency=12, timing="arrears", when=when)
        expected = sum(sick(month / 12 - WEEKS_13) * lasting(month / 12) for month in range(1, 61)) / 12
    elif kind == "rate":
        benefit = th.Payment("benefit", state="sick", rate=1, when=when)
        expected, _ = integrate.quad(lambda t: sick(t - WEEKS_13) * lasting(t), WEEKS_13, 5)
    else:
        benefit = th.Payment("benefit", state="sick", amount=1, at=when)
        expected, _ = integrate.quad(lambda t: (1 - sick(t - WEEKS_13)) * FALLING_SICK * lasting(t), WEEKS_13, 5)
    assert_mean(values_of(SICKNESS, [benefit], force(0.04)), expected)


@pytest.mark.parametrize(("shape", "so_far"), [(2.0, 0.0), (2.0, 0.75), (0.5, 0.0), (0.5, 0.1)])
def test_the_rest_of_a_stay_has_the_law_of_its_hazard(shape, so_far):
    ending = th.Transition("sick -> gone", f"{shape} * time_in_state**{shape - 1}")
    length = th.Payment("length", transition="sick -> gone", amount="time_in_state")
    values = values_of([ending], [length], state="sick", time_in_state=so_far, horizon=300, paths=5000)
    assert stats.kstest(values**shape - so_far**shape, "expon").pvalue > 0.001


def test_recoveries_of_50_a_year_from_a_lookup():
    rows = [("manual", 0, 50), ("manual", 1 / 52, 20), ("manual", 3 / 52, 1), ("office", 0, 9)]
    lookup = th.Lookup(pd.DataFrame(rows, columns=["job", "years", "value"]), keys=["job", "years"])
    transitions = [th.Transition("well -> sick", 9), th.Transition("sick -> gone", "ending('manual', time_in_state)")]
    income = th.Payment("income", state="sick", rate=1)
    first, second = math.exp(-50 / 52), math.exp(-40 / 52)
    values = values_of(transitions, [income], names={"lookups": {"ending": lookup}}, horizon=30)
    assert_mean(values, (1 - first) / 50 + first * (1 - second) / 20 + first * second)


def test_arrivals_and_changes_of_phase_do_not_restart_it():
    chain = th.Chain([0.03, 0.03], [[0, 3], [2, 0]], [1, 0])
    payments = [
        th.Payment("income", state="sick", rate="1.1**floor(time_in_state)", when="time_in_state < 3"),
        th.Payment("visits", state="sick", arrivals=2, amount=0),
        th.Payment("forgotten monthly", transition="sick -> gone", amount=0, frequency=12),
    ]
    values = values_of([th.Transition("sick -> gone", 0)], payments, chain, state="sick", time_in_state=0.75, paths=200)
    years = [(0, 0.25), (0.25, 1.25), (1.25, 2.25)]
    expected = sum(1.1**k * (math.exp(-0.03 * a) - math.exp(-0.03 * b)) / 0.03 for k, (a, b) in enumerate(years))
    assert values == pytest.approx(expected, rel=1e-8)


def test_interest_and_arrivals_may_read_it():
    visits = th.Payment("visits", state="sick", arrivals="time_in_state", amount=1)
    interest = th.GivenInterest(force="0.2 * time_in_state")
    values = values_of([], [visits], interest, state="sick", time_in_state=1, horizon=3)
    assert_mean(values, -math.expm1(-0.1 * (16 - 1)) / 0.2)


def test_a_guarantee_from_a_dated_retirement_with_a_factor():
    transitions = [
        th.Transition("well -> sick", probability=1, at="time_in_state == 3", factor="time_in_state"),
        th.Transition("sick -> gone", 0.3, when="time_in_state > 2"),
    ]
    pension = th.Payment("pension", state="sick", rate=1, frequency=1)
    values = values_of(transitions, [pension], time_in_state=1, horizon=7)
    assert np.unique(values.round(9)).tolist() == [9, 12, 15]
    assert_mean(values, 3 * (3 + math.exp(-0.3) + math.exp(-0.6)))


def test_shares_that_leave_monthly_may_read_it():
    leaving = th.Transition("sick -> gone", probability="where(time_in_state <= 1, 0.2, 0.05)", frequency=12)
    paid = th.Payment("length", transition="sick -> gone", amount="time_in_state")
    shares = np.array([0.2] * 6 + [0.05] * 17)
    chances = shares * np.cumprod(np.append(1, 1 - shares[:-1]))
    values = values_of([leaving], [paid], state="sick", time_in_state=0.5, horizon=2)
    assert_mean(values, chances @ (0.5 + np.arange(1, 24) / 12))


def test_a_sum_on_a_jump_is_read_at_the_jump_whatever_the_type_of_the_policys_numbers():
    late = th.Payment("late", transition="sick -> gone", amount=1, when="time_in_state > 0.3")
    transitions = [th.Transition("well -> sick", 1), th.Transition("sick -> gone", 1)]
    assert_mean(values_of(transitions, [late], time_in_state=2, horizon=50, paths=5000), math.exp(-0.3))


def test_a_sum_at_time_zero_is_paid_on_each_entry():
    on_entry = th.Payment("on entry", state="sick", amount=1, at="time_in_state == 0")
    on_jump = th.Payment("on the jump", transition="well -> sick", amount=-1)
    assert values_of(SICKNESS, [on_entry, on_jump], force(0.04), paths=500) == pytest.approx(0, abs=1e-12)


def test_a_later_start_is_of_a_life_that_has_just_entered():
    income = th.Payment("income", state="sick", rate=1, when="time_in_state < 2")
    for time, expected in [(0.0, 0.5), (1.0, 2.0), (5.0, 0.0)]:
        assert values_of([], [income], state="sick", time_in_state=1.5, time=time, paths=2) == pytest.approx(expected)


def test_the_threads_do_not_change_the_result():
    income = th.Payment("income", state="sick", rate="time_in_state")
    start = start_of(Case(th.Contract(["well", "sick"], SICKNESS, [income]), th.Policy(horizon=0.2), force(0)))
    one, two = (simulate(start, 60_000, 1, threads).mean_and_variance() for threads in (1, 2))
    assert one == two


def ignoring_it(case):
    """The same law, in a form that gives each life a course of its own."""
    payments = [th.Payment(case.contract.products[0], state=case.contract.states, rate="0 * time_in_state")]
    return replace(case, contract=replace(case.contract, payments=[*case.contract.payments, *payments]), stated=None)


def assert_markov_moments(valuation, paths):
    case = priced_policy_of(valuation).case
    start = replace(start_of(ignoring_it(case)), size=abs(valuation.mean) + valuation.std)
    values, _ = Paths(start).present_values(np.random.default_rng(2), paths)
    assert_mean(values, valuation.mean)
    if valuation.std > 1e-6 * abs(valuation.mean):
        assert_mean((values - valuation.mean) ** 2, valuation.variance)


@pytest.mark.parametrize("name", ["a faint pole", "q of 1", "de Moivre"])
def test_lives_leave_at_once_where_that_is_certain(name):
    assert_markov_moments(HARD[name](), 2000)


@pytest.mark.parametrize("seed", range(4))
def test_a_law_that_ignores_it_gives_the_markov_moments(seed):
    assert_markov_moments(random_valuation(seed), 5000)
