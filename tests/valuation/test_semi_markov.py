"""Laws that do read the time in state, against closed forms, quadratures and Markov models with hidden states."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from models import force
from scipy.integrate import quad
from scipy.special import gamma, gammainc

import thiele as th

pytestmark = pytest.mark.filterwarnings("error::thiele.ThieleWarning", "error::RuntimeWarning")

WEEKS_13 = 91 / 365.25
MORTALITY = "0.0005 + 10**(0.038*age - 4.12)"
CHAIN = th.Chain([0.01, 0.06], [[-0.3, 0.3], [0.4, -0.4]], [0.5, 0.5])


def income_protection(*payments, recovery="0.1 + 2*exp(-1.5*time_in_state)", **more):
    transitions = [
        th.Transition("healthy -> sick", "0.05 + 10**(0.06*age - 5.46)"),
        th.Transition("sick -> healthy", recovery),
        th.Transition("healthy -> dead", MORTALITY),
        th.Transition("sick -> dead", f"{MORTALITY} + 0.01 + 0.04*exp(-time_in_state)"),
    ]
    income = th.Payment("income", state="sick", rate=1, when="0.25 <= time_in_state < 2.25")
    return th.Contract(["healthy", "sick", "dead"], transitions, payments or [income], **more)


def one_claim(recovery, *payments, onset=0.2, **more):
    """There is no second claim, so its value is a quadrature."""
    transitions = [th.Transition("healthy -> sick", onset), th.Transition("sick -> over", recovery)]
    return th.Contract(["healthy", "sick", "over"], transitions, payments, **more)


def over_onsets(claim, horizon, kinks):
    """The mean of `claim(time of onset)`, which is valued at time 0."""
    edges = np.unique(np.clip([0, horizon, *kinks], 0, horizon))
    x, weights = np.polynomial.legendre.leggauss(12)
    onsets = edges[:-1, None] + np.diff(edges)[:, None] * (1 + x) / 2
    return (np.diff(edges)[:, None] / 2 * weights * 0.2 * np.exp(-0.2 * onsets) * np.vectorize(claim)(onsets)).sum()


def test_the_income_protection_on_which_two_other_methods_agree():
    valuation = th.Valuation(income_protection(), th.Policy(age=40, horizon=25), force(0.03))
    assert valuation.mean == pytest.approx(0.4834075352, rel=1e-7)
    assert valuation.cash_flows(discounted=True)["income"].sum() == pytest.approx(0.4834075352, rel=1e-7)
    assert 0 < valuation.accuracy["means"] < 1e-6


@pytest.mark.parametrize(("fast", "stay"), [(3, 0.0), (50, 0.03)])
def test_a_mixture_of_quick_and_slow_recoveries_is_a_model_with_two_sick_states(fast, stay):
    def payments(sick):
        return [
            th.Payment("income", state=sick, rate=12, frequency=4, timing="arrears"),
            th.Payment("bonus", transition=[f"{state} -> healthy" for state in sick], amount=2),
            th.Payment("premiums", state="healthy", rate=-1),
        ]

    quick, slow = f"0.7 * exp(-{fast} * time_in_state)", "0.3 * exp(-0.4 * time_in_state)"
    recovery = f"({fast} * {quick} + 0.4 * {slow}) / ({quick} + {slow})"
    timed = [th.Transition("healthy -> sick", 0.5), th.Transition("sick -> healthy", recovery)]
    rates = {"healthy -> quick": 0.35, "healthy -> slow": 0.15, "quick -> healthy": fast, "slow -> healthy": 0.4}
    hidden = th.Contract(
        ["healthy", "quick", "slow"], [th.Transition(*each) for each in rates.items()], payments(["quick", "slow"])
    )
    policy = th.Policy(horizon=3, state="sick", time_in_state=stay)
    found = th.Valuation(th.Contract(["healthy", "sick"], timed, payments(["sick"])), policy, CHAIN)
    markov = th.Valuation(hidden, th.Policy(horizon=3), CHAIN)

    def mixed(figure, years):
        weights = np.array([0.7 * math.exp(-fast * years), 0.3 * math.exp(-0.4 * years)])
        return weights @ [figure(state) for state in ("quick", "slow")] / weights.sum()

    np.testing.assert_allclose(found.moments(4), mixed(lambda state: markov.moments(4, state=state), stay), rtol=1e-6)
    later, reserves = markov.reserves([1.1])["reserve"], found.reserves([1.1], time_in_state=[0, 0.02, 5])["reserve"]
    for years in (0, 0.02, 5):
        assert reserves[1.1, "sick", years] == pytest.approx(mixed(lambda state: later[1.1, state], years), rel=1e-6)
        assert reserves[1.1, "healthy", years] == pytest.approx(later[1.1, "healthy"], rel=1e-6)


@pytest.mark.parametrize("shape", [0.3, 0.5, 1.5])
def test_a_weibull_law_whose_intensity_is_infinite_or_steep_at_entry(shape):
    contract = one_claim(f"{shape} * time_in_state**({shape} - 1)", th.Payment("income", state="sick", rate=1))

    def years_sick(onset):
        return gamma(1 + 1 / shape) * gammainc(1 / shape, (4 - onset) ** shape)

    expected = over_onsets(years_sick, 4, 4 - 0.5 ** np.arange(30))
    assert th.Valuation(contract, th.Policy(horizon=4), force(0)).mean == pytest.approx(expected, rel=1e-6)


def test_weekly_steps_by_age_at_claim_with_monthly_payments():
    weeks = np.arange(6) * 7 / 365.25
    rates = {0: [50, 30, 12, 6, 3, 1], 41: [20, 15, 9, 4, 2, 0.5]}
    rows = [(age, week, rate) for age, row in rates.items() for week, rate in zip(weeks, row, strict=True)]
    lookup = th.Lookup(pd.DataFrame(rows, columns=["age", "years", "rate"]), keys=["age", "years"], value="rate")
    income = th.Payment("income", state="sick", rate=12, frequency=12, timing="arrears", when="time_in_state > 0.03")
    contract = one_claim("recovery(age - time_in_state, time_in_state)", income, lookups={"recovery": lookup})
    dates = np.arange(1, 25) / 12

    def claim(onset):
        stays = dates[dates > onset + 0.03] - onset
        hazard = np.clip(stays[:, None] - weeks, 0, np.diff(weeks, append=9)) @ rates[41 * (onset > 0.63)]
        return np.exp(-hazard - 0.03 * (onset + stays)).sum()

    expected = over_onsets(claim, 2, [0.63, *(dates[:, None] - [*weeks, 0.03]).ravel()])
    assert th.Valuation(contract, th.Policy(age=40.37, horizon=2), force(0.03)).mean == pytest.approx(
        expected, rel=1e-6
    )


def test_a_threshold_that_follows_both_clocks():
    """The benefit is paid once the claim has lasted for a quarter of the time since the valuation."""
    income = th.Payment("income", state="sick", rate=2, frequency=2, timing="arrears", when="4 * time_in_state > t")
    contract = one_claim(0.5, income, th.Payment("care", state="sick", rate=1, when="4 * time_in_state > t"))
    dates = np.arange(1, 7) / 2

    def claim(onset):
        care = max(math.exp(-0.5 * onset / 3) - math.exp(-0.5 * (3 - onset)), 0) / 0.5
        return care + np.exp(-0.5 * (dates[3 * dates > 4 * onset] - onset)).sum()

    expected = over_onsets(claim, 3, 0.75 * dates)
    assert th.Valuation(contract, th.Policy(horizon=3), force(0)).mean == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("at", "stays"),
    [
        ("time_in_state == 0", [0]),
        (f"time_in_state >= {WEEKS_13}", [WEEKS_13]),
        ("time_in_state * 2 == floor(time_in_state * 2)", np.arange(7) / 2),
        ("time_in_state >= 0.4 and age > 0", [0.4]),
    ],
)
def test_sums_when_the_time_in_state_comes_to_a_value(at, stays):
    contract, stays = one_claim(0.5, th.Payment("sum", state="sick", amount=1, at=at)), np.array(stays)
    expected = over_onsets(lambda onset: np.exp(-0.5 * stays[stays <= 2.8 - onset]).sum(), 2.8, 2.8 - stays)
    valuation = th.Valuation(contract, th.Policy(age=40, horizon=2.8), force(0))
    assert valuation.mean == pytest.approx(expected, rel=1e-6)
    assert valuation.cash_flows()["sum"].sum() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("policy", [{}, {"state": "sick", "time_in_state": 0.1}])
def test_moving_on_after_a_waiting_time_is_a_condition_on_the_time_in_state(policy):
    def income(state, when):
        return th.Payment("income", state=state, rate=4, frequency=4, when=when)

    recovery = "0.5 + exp(-time_in_state)"
    in_one = [th.Transition("healthy -> sick", 0.4), th.Transition("sick -> healthy", recovery)]
    in_two = [
        *in_one,
        th.Transition("sick -> paid", probability=1, at=f"time_in_state == {WEEKS_13}"),
        th.Transition("paid -> healthy", f"0.5 + exp(-time_in_state - {WEEKS_13})"),
    ]
    contracts = [
        th.Contract(["healthy", "sick"], in_one, [income("sick", f"{WEEKS_13} <= time_in_state < {WEEKS_13} + 0.9")]),
        th.Contract(["healthy", "sick", "paid"], in_two, [income("paid", "time_in_state < 0.9")]),
    ]
    one, two = (th.Valuation(each, th.Policy(horizon=3, **policy), force(0.03)) for each in contracts)
    np.testing.assert_allclose(two.moments(3), one.moments(3), rtol=2e-6)
    np.testing.assert_allclose(two.cash_flows(), one.cash_flows(), rtol=2e-6)
    np.testing.assert_allclose(two.projection()["reserve"], one.projection()["reserve"], rtol=2e-6, atol=1e-9)


def test_a_guarantee_from_a_retirement_on_a_date():
    transitions = [
        th.Transition("active -> retired", probability=0.5, frequency=1),
        th.Transition("retired -> dead", 0.1),
    ]
    payments = [th.Payment("guarantee", transition="retired -> dead", amount="max(5 - time_in_state, 0)")]
    valuation = th.Valuation(
        th.Contract(["active", "retired", "dead"], transitions, payments), th.Policy(horizon=7.5), force(0.02)
    )

    def guarantee(year):
        return quad(lambda d: 0.1 * (5 - d) * math.exp(-0.12 * d - 0.02 * year), 0, min(5, 7.5 - year))[0]

    assert valuation.mean == pytest.approx(sum(0.5**year * guarantee(year) for year in range(1, 8)), rel=1e-7)


def test_paying_the_reserve_at_entry_is_worth_as_much_as_the_claim():
    income = th.Payment("income", state="sick", rate=4, frequency=4, when=f"{WEEKS_13} < time_in_state < 2")
    commuted = th.Payment("sum", transition="healthy -> sick", amount="own('sick', 'income')")
    contract = one_claim("2 * exp(-time_in_state)", income, commuted, bases={"own": th.Basis()})
    means = th.Valuation(contract, th.Policy(horizon=3), CHAIN).product_means()
    assert means["sum"] == pytest.approx(means["income"], rel=1e-6)


def test_a_jump_inside_a_python_function_is_found():
    laws = lambda time_in_state: np.where(time_in_state < 0.7, 2.0, 0.3), "where(time_in_state < 0.7, 2, 0.3)"
    hidden, plain = (
        th.Valuation(income_protection(recovery=law), th.Policy(age=55, horizon=10), force(0)) for law in laws
    )
    assert hidden.mean == pytest.approx(plain.mean, rel=1e-6)


def test_two_states_that_read_it_against_the_renewal_equation():
    """Each stay is uniform on 0 to 1.25 years, so exp(t / 1.25) - 1 jumps are expected up to a time t before that."""
    leaving = [th.Transition(jump, "1 / (1.25 - time_in_state)") for jump in ("a -> b", "b -> a")]
    jumps = th.Payment("jumps", transition=["a -> b", "b -> a"], amount=1)
    valuation = th.Valuation(th.Contract(["a", "b"], leaving, [jumps]), th.Policy(horizon=1), force(0))
    assert valuation.mean == pytest.approx(math.expm1(1 / 1.25), rel=1e-6)


def test_a_free_policy_at_the_ratio_of_reserves_that_fall_to_nothing_changes_no_mean():
    plain = income_protection()
    free = th.Payment("income", state="free", rate=1)
    contract = th.Contract(
        [*plain.states, "free"],
        [*plain.transitions, th.Transition("healthy -> free", 0.1, factor="own('healthy') / own('free')")],
        [*plain.payments, free],
        bases={"own": th.Basis(scale={"healthy -> free": 0})},
    )
    with_option, without = (th.Valuation(each, th.Policy(age=55, horizon=6), force(0.03)) for each in (contract, plain))
    assert with_option.cash_flows(discounted=True).to_numpy().sum() == pytest.approx(without.mean, rel=1e-6)


def test_the_projected_reserve_is_the_value_of_the_later_cash_flows():
    bases = {"prudent": th.Basis(force(0.01), scale={"sick -> healthy": 0.7})}
    policy = th.Policy(age=55, horizon=6, state="sick", time_in_state=0.6)
    valuation = th.Valuation(income_protection(bases=bases), policy, force(0.03))
    later = valuation.cash_flows(discounted=True)["income"][::-1].cumsum()[::-1].to_numpy()
    projection = valuation.projection()
    np.testing.assert_allclose(projection["reserve"][:6] * np.exp(-0.03 * np.arange(6)), later, rtol=1e-6)
    profits = projection["profit: prudent"][1:7] @ np.exp(-0.03 * np.arange(1, 7))
    assert profits == pytest.approx(projection["reserve: prudent"][0] - valuation.mean, rel=1e-6)


def test_the_derivative_to_a_deferred_period():
    income = th.Payment("income", state="sick", rate=1, when="time_in_state > deferred")
    valuation = th.Valuation(one_claim(2, income, parameters={"deferred": 0.25}), th.Policy(horizon=3), force(0))
    found = th.sensitivities(valuation).loc[("parameter", "deferred"), "derivative"]
    assert found == pytest.approx(math.exp(-0.5) * math.expm1(-0.2 * 2.75), rel=1e-5)


@pytest.mark.parametrize(
    ("figure", "name"),
    [
        (lambda v: v.sums_at_risk(), "sums at risk"),
        (lambda v: v.variance_sources(), "variance by source"),
        (lambda v: v.discrete_variance(), "Hattendorff's recursion"),
        (lambda v: v.transition_matrix(0, 1), "transition matrix"),
        (lambda v: v.partial_moments(), "by the final state"),
        (lambda v: v.count_moments(), "count of lump sums"),
        (lambda v: v.count_distribution(), "count of lump sums"),
        (lambda v: v.mgf(0.1), "generating function"),
        (lambda v: v.safety_margins(100), "safety margin under an interest chain"),
    ],
)
def test_what_it_cannot_give_is_refused_by_name(figure, name):
    with pytest.raises(th.InputError, match=f"{name} does not support `time_in_state`"):
        figure(th.Valuation(income_protection(), th.Policy(age=60, horizon=2), CHAIN))


@pytest.mark.parametrize(
    ("recovery", "words"),
    [("1 - time_in_state", "'sick -> healthy' is -"), ("0.1 / time_in_state", "'sick -> healthy' is not finite")],
)
def test_a_bad_value_at_some_time_in_state_is_refused(recovery, words):
    with pytest.raises(th.InputError, match=words):
        _ = th.Valuation(income_protection(recovery=recovery), th.Policy(age=60, horizon=2), force(0)).mean


@pytest.mark.parametrize(("limit", "size"), [("STAY_PANELS", 20), ("STAY_POINTS", 1000)])
def test_too_much_work_is_refused(limit, size, monkeypatch):
    monkeypatch.setattr(f"thiele.limits.{limit}", size)
    income = th.Payment("income", state="sick", rate=1, frequency=12)
    with pytest.raises(th.InputError, match="which is too many"):
        _ = th.Valuation(income_protection(income), th.Policy(age=60, horizon=5), force(0)).mean


@pytest.mark.system
def test_a_contract_without_it_does_not_import_the_solver():
    code = """if True:
        import sys, thiele as th
        sure = th.Contract(["alive"], [], [th.Payment("annuity", state="alive", rate=1)])
        valuation = th.Valuation(sure, th.Policy(horizon=3), th.GivenInterest(force=0))
        valuation.projection()
        sys.exit(any("semi_markov" in name for name in sys.modules))
    """
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("interest", [force(0.03), CHAIN])
def test_a_loose_tolerance_on_many_panels_is_met(interest):
    income = th.Payment("income", state="sick", rate=1, frequency=12, when=f"time_in_state > {WEEKS_13}")
    loose, usual = (
        th.Valuation(income_protection(income), th.Policy(age=50, horizon=9), interest, tolerance=tolerance)
        for tolerance in (1e-5, 1e-7)
    )
    assert loose.mean != usual.mean
    assert abs(loose.mean / usual.mean - 1) < loose.accuracy["means"] < 1e-4


@pytest.mark.system
def test_a_contract_that_reads_its_own_reserve_has_its_risk_margin():
    def margin(nothing):
        transitions = [
            th.Transition("on -> dead", f"0.02 + {nothing}", risk="mortality"),
            th.Transition("on -> off", 0.1, risk="lapse"),
        ]
        payments = [
            th.Payment("endowment", state="on", amount=10_000, at="t == 4"),
            th.Payment("premiums", state="on", rate=-2500, frequency=1),
            th.Payment("surrender", transition="on -> off", amount="max(0.8 * reserve('on'), 500)"),
        ]
        contract = th.Contract(["on", "off", "dead"], transitions, payments)
        return th.Valuation(contract, th.Policy(age=40, horizon=4), force(0.03)).solvency2().risk_margin

    assert margin("0 * time_in_state") == pytest.approx(margin("0"), rel=1e-5)
