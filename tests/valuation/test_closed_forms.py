"""Every kind of payment against a formula or a sum that can be written down."""

import datetime
import math

import numpy as np
import pytest
from models import CHAIN, MAKEHAM, force, life
from scipy import integrate, linalg, stats

import thiele as th
from thiele.interest.chains.chain import on_curve
from thiele.valuation.policy import priced_policy_of

DEATH = "alive -> dead"


def value(contract, horizon, interest=0.04, **policy):
    interest = force(interest) if isinstance(interest, int | float | str | dict) else interest
    return th.Valuation(contract, th.Policy(horizon=horizon, **policy), interest)


def near(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=1e-12)


def survival(age, t):
    return np.exp(-0.00022 * t - 2.7e-6 * 1.124**age * (1.124**t - 1) / math.log(1.124))


@pytest.mark.parametrize("horizon", [30, math.inf])
def test_sixty_moments_of_an_assurance(horizon):
    k = np.arange(1, 61)
    expected = 1000.0**k * 0.02 / (0.02 + 0.04 * k) * -np.expm1(-(0.02 + 0.04 * k) * horizon)
    moments = value(life(th.Payment("a", transition=DEATH, amount=1000)), horizon).moments(60)
    assert moments.to_numpy() == near(expected, 1e-6)


def test_huge_sums_overflow_only_in_money_and_say_so():
    def cover(amount):
        return value(life(th.Payment("a", transition=DEATH, amount=amount)), 30)

    with pytest.warns(th.ThieleWarning, match="from order 35 are too large"):
        moments = cover(1e9).moments(60)
    assert moments[30] == near(1e270 * cover(1).moments(30)[30], 1e-6)
    assert cover(1e9).standardized_moments(60).to_numpy() == near(cover(1).standardized_moments(60).to_numpy(), 1e-6)


def test_central_moments_of_an_annuity_by_quadrature():
    def present(t):
        return -math.expm1(-0.04 * t) / 0.04

    def expect(function):
        dying = integrate.quad(lambda t: function(present(t)) * 0.02 * math.exp(-0.02 * t), 0, 25, epsrel=1e-12)[0]
        return dying + function(present(25)) * math.exp(-0.5)

    mean = expect(lambda u: u)
    expected = [0, *(expect(lambda u, k=k: (u - mean) ** k) for k in range(2, 21))]
    moments = value(life(th.Payment("a", state="alive", rate=1)), 25).moments(20, central=True)
    assert moments.to_numpy() == near(expected, 1e-6)


def test_a_tiny_variance_beside_a_huge_mean_does_not_cancel():
    sure = th.Payment("sure", state=["alive", "dead"], amount=1e9, at="t == 1")
    valuation = value(life(sure, th.Payment("a", transition=DEATH, amount=1)), 1, 0)
    assert valuation.variance == near(math.exp(-0.02) * -math.expm1(-0.02), 1e-6)


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_monthly_instalments_between_anniversaries(timing):
    payment = th.Payment("a", state="alive", rate=12, frequency=12, timing=timing, when="age >= 67")
    months = np.arange(22 * 12, 45 * 12) + (timing == "arrears")
    t = months / 12 - 12.3
    valuation = value(life(payment, mortality=MAKEHAM), "90 - age", age=57.3, duration=12.3)
    assert valuation.mean == near((np.exp(-0.04 * t) * survival(57.3, t)).sum())


def test_a_benefit_at_the_end_of_a_period_that_has_begun():
    payment = th.Payment("a", transition=DEATH, amount="1 + floor(duration)", frequency=1)
    ends = np.array([0.25, 1.25, 2.25])
    dying = -np.diff(np.exp(-0.02 * np.append(0, ends)))
    paid = np.array([1, 2, 3]) * np.exp(-0.04 * ends)
    valuation = value(life(payment), 2.25, duration=0.75)
    assert valuation.moments(3).to_numpy() == near([dying @ paid**k for k in (1, 2, 3)], 1e-6)
    assert valuation.reserves([0.1]).loc[(0.1, "dead"), "reserve"] == 0


def test_a_period_counts_its_two_ends_only():
    transitions = [th.Transition("a -> b", 0.7), th.Transition("b -> a", 0.4), th.Transition("b -> c", 0.3)]
    contract = th.Contract(["a", "b", "c"], transitions, [th.Payment("p", transition="a -> c", amount=1, frequency=2)])
    step = linalg.expm(0.5 * np.array([[-0.7, 0.7, 0], [0.4, -0.7, 0.3], [0, 0, 0]]))
    assert value(contract, 1, 0).mean == near(step[0, 2] * (1 + step[0, 0]))


def test_what_is_paid_at_a_time_and_at_the_horizon():
    payments = [
        th.Payment("advance", state="on", rate=1, frequency=1),
        th.Payment("arrears", state="on", rate=10, frequency=1, timing="arrears"),
        th.Payment("now", state="on", amount=100, at="t == 0"),
        th.Payment("end", state="on", amount=1000, at="age == 67"),
    ]
    valuation = value(th.Contract(["on"], [], payments), "67 - age", 0, age=65)
    assert valuation.reserves([0, 1, 2])["reserve"].to_list() == near([1122, 1011, 1000])
    assert valuation.cash_flows().to_numpy().tolist() == [[1, 10, 100, 0], [1, 10, 0, 1000]]
    assert valuation.by_horizon([0, 1, 2])[0].to_list() == near([100, 111, 1122])
    assert valuation.variance == 0
    assert valuation.correlation().isna().all(axis=None)


def test_a_horizon_of_zero():
    assert value(life(th.Payment("a", state="alive", amount=5, at="t == 0")), 0).moments(2).to_list() == [5, 25]


@pytest.mark.parametrize(
    ("amount", "law"),
    [
        (th.RandomAmount("exponential", mean=2), stats.expon(scale=2)),
        (th.RandomAmount("gamma", mean=2, shape=4), stats.gamma(4, scale=0.5)),
        (th.RandomAmount("lognormal", mu=0.1, sigma=0.5), stats.lognorm(0.5, scale=math.exp(0.1))),
        (th.RandomAmount("lognormal", mean=math.exp(0.5), sd=stats.lognorm(1).std()), stats.lognorm(1)),
    ],
)
def test_compound_poisson_cumulants(amount, law):
    contract = th.Contract(["on"], [], [th.Payment("c", state="on", arrivals=3, amount=amount, probability=0.5)])
    cumulant = {k: 1.5 * law.moment(k) * -math.expm1(-0.04 * k * 10) / (0.04 * k) for k in (1, 2, 3, 4)}
    valuation = value(contract, 10)
    assert valuation.mean == near(cumulant[1])
    expected = [0, cumulant[2], cumulant[3], cumulant[4] + 3 * cumulant[2] ** 2]
    assert valuation.moments(4, central=True).to_list() == near(expected, 1e-6)
    assert valuation.count_moments(4, factorial=True).to_list() == near(15.0 ** np.arange(1, 5), 1e-6)
    assert valuation.count_moments(2, until=2).to_list() == near([3, 12], 1e-6)


def test_a_random_sum_on_a_date_by_chance():
    payment = th.Payment(
        "p", state="alive", amount=th.RandomAmount("exponential", mean=2), at="t == 5", probability=0.3
    )
    chance, size = 0.3 * math.exp(-0.1), 2 * math.exp(-0.2)
    valuation = value(life(payment), 10)
    assert valuation.variance == near(2 * chance * size**2 - (chance * size) ** 2, 1e-6)
    assert valuation.variance_sources().to_numpy().sum() == near(valuation.variance, 1e-6)
    assert valuation.discrete_variance().loc[(0, "alive"), "variance"] == near(valuation.variance, 1e-6)


def test_moments_of_a_bond_under_a_chain():
    valuation = value(th.Contract(["on"], [], [th.Payment("p", state="on", amount=1, at="t == 15")]), 15, CHAIN)
    prices = [linalg.expm(15 * (CHAIN.intensities - k * np.diag(CHAIN.rates))).sum(axis=1) for k in range(1, 9)]
    assert valuation.moments(8).to_list() == near([price[0] for price in prices], 1e-6)
    assert valuation.reserves([0], by_phase=True)["reserve"].to_numpy() == near(prices[0])
    later = linalg.expm(5 * CHAIN.intensities)[0] @ linalg.expm(10 * (CHAIN.intensities - np.diag(CHAIN.rates)))
    assert valuation.reserves([5])["reserve"].item() == near(later.sum())


def test_payments_and_intensities_that_depend_on_the_phase():
    contract = life(th.Payment("floating", state="alive", rate="r"), mortality="2 * max(r - 0.05, 0)")
    matrix = CHAIN.intensities - np.diag(CHAIN.rates + 2 * np.maximum(CHAIN.rates - 0.05, 0))
    assert value(contract, math.inf, CHAIN).mean == near(np.linalg.solve(-matrix, CHAIN.rates)[0])


def test_transition_matrices_are_matrix_exponentials():
    valuation = value(life(th.Payment("a", transition=DEATH, amount=1, frequency=1)), 20, CHAIN)
    biometric = np.array([[-0.02, 0.02], [0, 0]])
    joint = np.kron(biometric, np.eye(4)) + np.kron(np.eye(2), CHAIN.intensities - np.diag(CHAIN.rates))
    assert valuation.transition_matrix(2.5, 12).to_numpy() == near(linalg.expm(9.5 * biometric))
    found = valuation.transition_matrix(2.5, 12, discounted=True, by_phase=True)
    assert found.to_numpy() == near(linalg.expm(9.5 * joint))


def test_rates_by_state_that_vary_with_time():
    payment = th.Payment("p", state=["alive", "dead"], amount=1, at="t == 10")
    valuation = value(life(payment), 10, {"alive": "0.002 * t", "dead": 0.05})
    dead = integrate.quad(lambda t: 0.02 * math.exp(-0.02 * t - 0.001 * t**2 - 0.05 * (10 - t)), 0, 10)[0]
    assert valuation.mean == near(math.exp(-0.3) + dead)
    assert valuation.partial_moments(1).loc[1].to_list() == near([math.exp(-0.3), dead])


def test_sickness_at_fifty_a_year():
    transitions = [th.Transition("well -> ill", 2), th.Transition("ill -> well", 50)]
    contract = th.Contract(["well", "ill"], transitions, [th.Payment("p", state="ill", rate=1)])
    assert value(contract, 40).mean == near(2 / 52 * (-math.expm1(-1.6) / 0.04 - 1 / 52.04))


def test_de_moivre_s_law_whose_intensity_has_a_pole():
    valuation = value(life(th.Payment("a", transition=DEATH, amount=1), mortality="1 / (100 - age)"), 40, age=60)
    assert valuation.moments(2).to_list() == near([-math.expm1(-1.6) / 1.6, -math.expm1(-3.2) / 3.2], 1e-6)


def test_a_table_that_closes():
    tables = {"q": th.Table([98, 99, 100], [0.3, 0.5, 1.0])}
    contract = life(th.Payment("a", transition=DEATH, amount=1, frequency=1), mortality="q(age)", tables=tables)
    valuation = value(contract, 20, th.GivenInterest(effective=0.1), age=98)
    dying, paid = np.array([0.3, 0.35, 0.35]), 1.1 ** -np.arange(1.0, 4)
    assert valuation.moments(2).to_list() == near([dying @ paid, dying @ paid**2], 1e-6)
    assert valuation.cash_flows()["a"].to_numpy()[:4] == near([*dying, 0])
    assert valuation.variance_sources().to_numpy().sum() == near(valuation.variance, 1e-6)
    assert valuation.mgf(0.5) == near(dying @ np.exp(0.5 * paid), 1e-6)
    assert math.isnan(valuation.reserves([5]).loc[(5, "alive"), "reserve"])


def test_python_functions_serve_as_formulas_and_their_jumps_are_found():
    def rate(age, level):
        return level if age < 47.3 else 2 * level

    by_function = life(th.Payment("a", state="alive", rate=rate), parameters={"level": 3})
    by_text = life(th.Payment("a", state="alive", rate="where(age < 47.3, 3, 6)"))
    assert value(by_function, 20, age=40).moments(2).to_list() == near(value(by_text, 20, age=40).moments(2).to_list())


def test_the_calendar_runs_and_curved_conditions_are_found():
    payment = th.Payment("a", state="on", rate=1, when="year >= 2030 and 1.1**t < 3")
    valuation = th.Valuation(
        th.Contract(["on"], [], [payment]), th.Policy(horizon=40), force(0), valuation_date=datetime.date(2024, 12, 31)
    )
    assert valuation.mean == near(math.log(3) / math.log(1.1) - 5)


def test_sums_at_risk_of_an_endowment():
    payments = [th.Payment("a", transition=DEATH, amount=1), th.Payment("e", state="alive", amount=1, at="t == 10")]
    left = 10 - np.array([0, 4, 9.5])
    reserve = -np.expm1(-0.06 * left) / 3 + np.exp(-0.06 * left)
    assert value(life(*payments), 10).sums_at_risk(10 - left)[DEATH].to_numpy() == near(1 - reserve, 1e-6)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_error_estimate_covers_the_error(tolerance):
    contract = life(th.Payment("a", state="alive", rate=1), mortality=MAKEHAM)
    valuation = th.Valuation(contract, th.Policy(age=30, horizon=100), force(0.04), tolerance=tolerance)
    exact = integrate.quad(lambda t: math.exp(-0.04 * t) * survival(30, t), 0, 100, epsrel=1e-13)[0]
    assert abs(valuation.mean / exact - 1) <= valuation.accuracy["means"] + 1e-13 <= tolerance + 1e-13


def test_smooth_formulas_need_few_panels():
    curve = th.Curve(np.arange(1, 31), np.exp(-0.0003 * np.arange(1, 31) ** 2))
    exact = value(life(th.Payment("a", state=["alive", "dead"], amount=1, at="t == 29.5")), 30, on_curve(CHAIN, curve))
    assert exact.mean == near(curve.price(29.5))
    by_function = value(life(th.Payment("a", state=["alive", "dead"], rate=lambda t: math.exp(t / 30))), 30, 0)
    assert by_function.mean == near(30 * (math.e - 1))
    cancelling = value(life(th.Payment("a", state=["alive", "dead"], rate="1e7 * (1 - exp(-t / 1e7))")), 30, 0)
    assert cancelling.mean == near(450 - 4500 / 1e7)
    assert (
        max(priced_policy_of(valuation).process.series.edges.size for valuation in (exact, by_function, cancelling))
        < 150
    )


def test_a_condition_that_is_a_python_function_is_followed_through_time():
    leaves = th.Transition("a -> b", 0.05, when=lambda t: t > 0.7)
    contract = th.Contract(["a", "b"], [leaves], [th.Payment("p", state="a", rate=1)])
    expected = -math.expm1(-0.02 * 0.7) / 0.02 - math.exp(-0.02 * 0.7) * math.expm1(-0.07 * 8.3) / 0.07
    assert th.Valuation(contract, th.Policy(horizon=9), force(0.02)).mean == pytest.approx(expected, rel=1e-7)
