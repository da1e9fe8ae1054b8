"""Profits and their tests, for one policy and for a book."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import thiele as th
from thiele.valuation.profit_test import rates_of_return

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

CURVE = th.Curve([1, 2.5, 6, 20], [0.99, 0.96, 0.85, 0.5])
CHAIN = th.Chain([0.01, 0.06], [[0, 0.3], [0.2, 0]])
NET_PREMIUM = 1e6 * (0.1 / 1.05 + 0.18 / 1.05**2 + 0.216 / 1.05**3) / (1 + 0.9 / 1.05 + 0.72 / 1.05**2)
POLICY = th.Policy(age=50, duration=1, horizon="term - duration")


def as_book(terms, policy, interest, count=1):
    rows = pd.DataFrame({"age": [policy.age], "count": count})
    return th.value_portfolio(terms, rows, interest, policy=policy, variance=False)


BOTH = pytest.mark.parametrize("value", [th.Valuation, as_book], ids=["policy", "book"])


def exam_term():
    """A question of the Society of Actuaries' exam ALTAM."""
    transitions = [
        th.Transition("in -> dead", "-log(0.9 - 0.1 * floor(t))"),
        th.Transition("in -> lapsed", probability=0.1, frequency=1),
    ]
    payments = [
        th.Payment("benefit", transition="in -> dead", amount=1e6, frequency=1),
        th.Payment("expenses", state="in", rate="0.05 * P + 100", frequency=1),
        th.Payment("premiums", state="in", rate="-P", frequency=1),
    ]
    net = th.Basis(
        th.GivenInterest(effective=0.05), parameters={"P": NET_PREMIUM}, scale={"expenses": 0, "in -> lapsed": 0}
    )
    return th.Contract(["in", "lapsed", "dead"], transitions, payments, parameters={"P": 210_000}, bases={"net": net})


@BOTH
def test_the_published_profit_test(value):
    valuation = value(exam_term(), th.Policy(horizon=3), th.GivenInterest(effective=0.07))
    first, second = (1.05 * NET_PREMIUM - 1e5) / 0.9, 3e5 / 1.05 - NET_PREMIUM
    profits = [
        199_400 * 1.07 - 1e5 - 0.81 * first,
        0.81 * ((first + 199_400) * 1.07 - 2e5 - 0.72 * second),
        0.81 * 0.72 * ((second + 199_400) * 1.07 - 3e5),
    ]
    found, test = valuation.projection(), valuation.profit_test(0.12, initial_expenses=35_500).loc["net"]
    assert found["profit: net"].tolist()[1:] == pytest.approx(profits, abs=0.005)
    # The exam rounds the first reserve, and the last profit in force, to whole units.
    assert found["profit: net"].tolist()[1:] == pytest.approx([35_797.26, 30_590.46, 17_115.17], abs=0.5)
    assert test["present_value"] == pytest.approx(33_030.61, abs=0.5)

    def value_at(rate):
        return np.polyval([*profits[::-1], -35_500], 1 / (1 + rate))

    premiums = 210_000 * (1 + 0.81 / 1.12 + 0.81 * 0.72 / 1.12**2)
    expected = value_at(0.12), premiums, value_at(0.12) / premiums
    assert (test["present_value"], test["premiums_value"], test["margin"]) == pytest.approx(expected)
    assert value_at(test["internal_rate_of_return"]) == pytest.approx(0, abs=0.005)


def endowment(term=7, lapses=0.05):
    living = ["paying", "free"]
    transitions = [
        th.Transition(["paying -> dead", "free -> dead"], "level * 0.0001 * 1.1**age"),
        th.Transition("paying -> free", lapses, factor="duration / term", factor_products=["death", "endowment"]),
    ]
    payments = [
        th.Payment("death", transition=["paying -> dead", "free -> dead"], amount=1000, frequency=2),
        th.Payment("endowment", state=living, amount=1000, at="duration == term"),
        th.Payment("expenses", state=living, amount="cost", at="duration == term"),
        th.Payment("premiums", state="paying", rate=-150, frequency=4),
    ]
    bases = {
        "technical": th.Basis(th.GivenInterest(effective=0.01), parameters={"cost": 30}, scale={"paying -> free": 0}),
        "prudent": th.Basis(scale={"paying -> dead": 2}),
        "same": th.Basis(),
    }
    parameters = {"level": 1, "cost": 10, "term": term}
    return th.Contract([*living, "dead"], transitions, payments, parameters=parameters, bases=bases)


YEARS = np.arange(9.0)
INTERESTS = {
    "curve": (CURVE, CURVE.price(YEARS)),
    "chain": (CHAIN, CHAIN.price(YEARS)),
    "in time": (
        th.GivenInterest(force="0.01 + 0.01 * min(t, 2)"),
        np.exp(-0.03 * YEARS + np.minimum(0.015 * YEARS, 0.02)),
    ),
}


@pytest.mark.parametrize("term", [7, 6.5])
@pytest.mark.parametrize("name", INTERESTS)
def test_discounted_profits_sum_to_the_basis_reserve_less_the_valuations(name, term):
    (interest, prices), terms = INTERESTS[name], endowment(term)
    single = th.Valuation(terms, POLICY, interest)
    table = single.projection()
    technical = replace(terms, transitions=terms.transitions[:1], parameters={**terms.parameters, "cost": 30}, bases={})
    on_basis = th.Valuation(technical, POLICY, th.GivenInterest(effective=0.01)).mean
    assert table["reserve: technical"][0] == pytest.approx(on_basis)
    assert table["profit: technical"][1:] @ prices[1 : len(table)] == pytest.approx(on_basis - single.mean)
    assert table["profit: same"].abs().max() < 1e-4
    of_book = as_book(terms, POLICY, interest, count=3).projection()
    assert of_book.to_numpy() == pytest.approx(3 * table.to_numpy(), abs=2e-3, nan_ok=True)


def test_a_profit_is_the_years_account():
    terms = th.Contract(
        ["alive", "dead"],
        [th.Transition("alive -> dead", 0.1)],
        [th.Payment("pension", state="alive", rate=100, frequency=1, timing="arrears")],
        bases={"certain": th.Basis(th.GivenInterest(force=0), scale={"alive -> dead": 0})},
    )
    alive, years = np.exp(-0.1 * np.arange(5)), np.arange(5)
    held = 100 * (4 - years) * alive
    expected = held[:-1] * CURVE.price(years[:-1]) / CURVE.price(years[1:]) - 100 * alive[1:] - held[1:]
    for value in (th.Valuation, as_book):
        valuation = value(terms, th.Policy(horizon=4), CURVE)
        assert valuation.projection()["profit: certain"].tolist()[1:] == pytest.approx(expected)
        strained, unstrained = (valuation.profit_test(0.0, strain=each).loc["certain"] for each in (None, False))
        assert (strained["initial_profit"], unstrained["initial_profit"]) == pytest.approx((-400, 0))
        assert math.isnan(unstrained["margin"])
        assert math.isnan(unstrained["internal_rate_of_return"])
        assert "no rate makes" in unstrained["note"]


def test_lapses_that_follow_the_chain():
    terms = endowment(lapses="3 * r")
    single = th.Valuation(terms, POLICY, CHAIN)
    table = single.projection()
    released = table["profit: prudent"][1:7] @ CHAIN.price(YEARS[1:7])
    assert released == pytest.approx(table["reserve: prudent"][0] - single.mean)
    of_book = as_book(terms, POLICY, CHAIN, count=3).projection()
    for column in ("reserve: prudent", "profit: prudent"):
        np.testing.assert_allclose(of_book[column], 3 * table[column], rtol=1e-6)


@BOTH
def test_interest_by_state_gives_reserves_and_no_profit(value):
    valuation = value(endowment(), POLICY, th.GivenInterest(force={"paying": 0.03, "free": 0.02, "dead": 0}))
    table = valuation.projection()
    assert table["reserve: same"].tolist() == pytest.approx(table["reserve"].tolist())
    assert table["profit: same"].isna().all()
    with pytest.raises(th.InputError, match="interest differs by state"):
        valuation.profit_test(0.1)


@pytest.mark.parametrize(
    ("profits", "rates"),
    [
        ([-100, 110], [0.1]),
        ([0, -100, 0, 81, 0], [-0.1]),
        ([-100, 230, -132], [0.1, 0.2]),
        ([-100, 200, -101], []),
        ([5, 1, 2], []),
        ([0, 0], []),
        ([-1, *[0.05] * 99, 1.05], [0.05]),
    ],
)
def test_rates_of_return(profits, rates):
    assert rates_of_return(np.array(profits, dtype=float)) == pytest.approx(rates)
