"""Every policy of a book agrees with its own single valuation, which solves other equations in the other direction."""

import datetime
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import CURVE, EXACT, annuity, assert_as_single, pension, pensioners, value
from hypothesis import given, settings
from hypothesis import strategies as st
from models import CHAIN, GENERATOR, MAKEHAM, claims, force, income, life

import thiele as th
from thiele.interest.chains.time_scale import TimeScale
from thiele.portfolio.result import valued_book_of
from thiele.tables.improvement import Improvement
from thiele.valuation.policy import priced_policy_of

SCALED = th.Chain(
    [0.01, 0.03, 0.05, 0.08], GENERATOR, [0.4, 0.3, 0.2, 0.1], time_scale=TimeScale("power", 0.3, 20, 0.01)
)
BASES = {"chain": CHAIN, "exact": EXACT, "scaled": SCALED, "curve": CURVE, "given": force("0.02 + 0.001 * t")}
IN_FORCE = {"age": [57.3, 40, 66.99, 31.123], "duration": [12.3, 0, 5.5, 1 / 12], "amount": [1e3, 5e4, 7, 2e6]}
AGES = np.arange(20, 101)
Q = np.append(0.0004 * 1.085 ** (AGES[:-1] - 20), 1.0)
TEN_YEARS = th.Policy(horizon="15 - duration")


def test_an_annuity_at_constant_forces_has_its_closed_form():
    ages, mu, delta = np.array([20.5, 77.7, 109.9]), 0.02, 0.03
    found = value(annuity(mortality=mu), {"age": ages, "amount": 10.0}, force(delta)).policies
    once, twice = ((1 - np.exp(-(mu + n * delta) * (110 - ages))) / (mu + n * delta) for n in (1, 2))
    np.testing.assert_allclose(found["reserve"], 10 * once, rtol=1e-9)
    np.testing.assert_allclose(found["std"], 10 * np.sqrt(2 / delta * (once - twice) - once**2), rtol=1e-8)


@pytest.mark.parametrize("basis", BASES)
def test_continuous_payments(basis):
    assert_as_single(pension(), pensioners(3), BASES[basis])


@pytest.mark.parametrize("basis", BASES)
def test_payments_on_dates(basis):
    contract = life(
        th.Payment("premiums", state="alive", rate="-amount / 20", frequency=12, when="age < 67"),
        th.Payment("annuity", state="alive", rate="amount * 1.02**floor(duration)", frequency=4, timing="arrears"),
        th.Payment("death", transition="alive -> dead", amount="amount * (30 - duration) + 100", frequency=1),
        th.Payment("death", transition="alive -> dead", amount=500, frequency=2, probability=0.5),
        th.Payment("bonus", state="alive", amount=th.RandomAmount("gamma", mean="amount", shape=3), at="age == 67"),
        th.Payment("endowment", state="alive", amount="3 * amount", at="duration == 15"),
        mortality=MAKEHAM,
    )
    assert_as_single(contract, IN_FORCE, BASES[basis], TEN_YEARS)


def test_payments_at_the_end_of_a_period_remember_where_it_began():
    contract = income(
        th.Payment("death", transition=["healthy -> dead"], amount="amount", frequency=1),
        th.Payment("claim", transition="healthy -> disabled", amount="amount", frequency=1),
        th.Payment("income", state="disabled", rate=750, frequency=1, timing="arrears"),
    )
    assert_as_single(contract, IN_FORCE | {"state": ["healthy", "disabled"] * 2}, CHAIN, TEN_YEARS)


def test_random_amounts_and_arrivals():
    lognormal = th.RandomAmount("lognormal", mean="amount", sigma="0.5 + t / 40")
    contract = life(
        th.Payment("claims", state="alive", arrivals="0.1 + age / 500", amount=lognormal, probability=0.7),
        th.Payment("death", transition="alive -> dead", amount=th.RandomAmount("exponential", mean="amount")),
        th.Payment("costs", transition="alive -> dead", amount="amount / 10", probability="exp(-t / 9)"),
    )
    assert_as_single(contract, IN_FORCE, EXACT, TEN_YEARS)


@pytest.mark.parametrize("horizon", [10, math.inf])
def test_interest_that_depends_on_the_state(horizon):
    case = priced_policy_of(claims(horizon)).case
    assert_as_single(case.contract, {"state": ["calm", "stormy"]}, case.interest, case.policy)


def test_a_perpetuity_under_a_chain():
    assert_as_single(annuity(mortality="mu"), {"mu": [0.02, 0.1], "amount": 1}, CHAIN, th.Policy(horizon=math.inf))


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.system
def test_intensities_and_payments_that_depend_on_the_short_rate(basis):
    contract = th.Contract(
        ["in force", "lapsed", "dead"],
        [
            th.Transition("in force -> dead", MAKEHAM),
            th.Transition("in force -> lapsed", "0.02 + 2 * max(r - 0.04, 0)"),
        ],
        [
            th.Payment("surrender", transition="in force -> lapsed", amount="amount * duration / 15", probability=0.9),
            th.Payment("bonus", state="in force", rate="amount * r", frequency=1, timing="arrears"),
            th.Payment("endowment", state="in force", amount="amount", at="duration == 15"),
        ],
    )
    book = assert_as_single(contract, IN_FORCE, BASES[basis], TEN_YEARS)
    assert ("std_standard_error" in book.to_dict()) == (basis not in ("curve", "given"))


@pytest.mark.parametrize("interest", [EXACT, force({"active": 0.02, "disabled": 0.04, "dead": 0.0})])
def test_tables_that_end_in_certain_death(interest):
    """The disabled die at once from 80, also those who fall ill later; the table has no ages past 100."""
    tables = {"healthy": th.Table(AGES, Q), "ill": th.Table(AGES, np.where(AGES < 80, 2 * Q, 1.0))}
    transitions = [
        th.Transition("active -> disabled", "0.01 * 1.03**(age - 40)"),
        th.Transition("disabled -> active", 0.2),
        th.Transition("active -> dead", "healthy(age)"),
        th.Transition("disabled -> dead", "1.1 * ill(age)"),
    ]
    payments = [
        th.Payment("annuity", state=["active", "disabled"], rate="amount", frequency=1),
        th.Payment("death", transition=["active -> dead", "disabled -> dead"], amount="amount * (1 + t)"),
        th.Payment("claim", transition="active -> disabled", amount="2 * amount"),
    ]
    contract = th.Contract(["active", "disabled", "dead"], transitions, payments, tables=tables)
    policies = {"age": [70.4, 85, 100.5, 90], "state": ["active"] * 3 + ["disabled"], "amount": 100.0}
    assert_as_single(contract, policies, interest)


def test_a_line_of_states_that_are_left_at_once():
    transitions = [
        th.Transition("a -> b", "where(age < 60, 0.05, 1e12)"),
        th.Transition("a -> d", "where(age < 60, 0.01, 3e12)"),
        th.Transition("b -> c", "where(age < 55, 0.3, 1e12)"),
    ]
    payments = [
        th.Payment("first", transition="a -> b", amount="age"),
        th.Payment("second", transition="b -> c", amount=40),
        th.Payment("rent", state=["b", "c"], rate=3),
    ]
    contract = th.Contract(["a", "b", "c", "d"], transitions, payments)
    assert_as_single(contract, {"age": [50.5, 57, 61]}, CHAIN, th.Policy(horizon=15))


def test_a_select_table_that_improves():
    select = np.outer(Q[:60], [0.5, 0.7, 0.9])
    table = th.Table(AGES, Q, select=select, select_ages=AGES[:60])
    table = table.improved(Improvement(AGES, np.full(AGES.size, 0.015)), 2010)
    contract = annuity(mortality="mortality(age, duration) * (1 + (year - 2025) / 100)", tables={"mortality": table})
    assert_as_single(contract, IN_FORCE, CURVE, valuation_date=datetime.date(2025, 9, 30))


@pytest.mark.parametrize(
    "mortality",
    [
        "(age / 80)**5 / 10 + sqrt(t) / 100",
        "min(0.05, exp(age / 12 - 8)) + abs(log(age / 50)) / 100",
        "where(age**2 > 3000 and not t > 9, 0.04, 0.01) / (1 + duration)",
        "1 / (110 - age)",
        lambda age: 0.01 if age < 60.5 else 0.002 * math.exp(age / 30),
    ],
)
def test_every_kind_of_formula(mortality):
    assert_as_single(annuity(mortality=mortality), {name: cells[:2] for name, cells in IN_FORCE.items()}, CHAIN)


def test_sickness_of_a_week():
    transitions = [th.Transition("well -> sick", 2), th.Transition("sick -> well", 52)]
    contract = th.Contract(["well", "sick"], transitions, [th.Payment("pay", state="sick", rate="amount")])
    assert_as_single(contract, IN_FORCE | {"state": ["well", "sick"] * 2}, CHAIN, TEN_YEARS)


def test_a_policy_that_matures_today_has_its_endowment():
    contract = life(
        th.Payment("endowment", state="alive", amount=100, at="duration == 15"),
        th.Payment("premiums", state="alive", rate=-5, frequency=1),
    )
    found = value(contract, {"duration": [15.0]}, CHAIN, TEN_YEARS)
    assert (found.reserve, found.policies["std"][0]) == pytest.approx((100, 0), abs=1e-9)
    assert found.cash_flows().to_numpy().tolist() == [[100, 0]]


@pytest.mark.parametrize("interest", [CHAIN, force(0.03)])
def test_a_book_with_nothing_left_to_pay(interest):
    book = value(annuity(), {"age": [60, 110], "state": ["dead", "alive"], "amount": 1}, interest, paths=100)
    block = book.to_dict()
    assert (block["reserve"], block["variance"], block["duration"], block["quantiles"]["values"][-1]) == (0, 0, None, 0)
    assert "2 of the policies have no payments to come, and so a reserve of 0." in book.warnings
    nothing = replace(valued_book_of(book).case, contract=life(th.Payment("annuity", state="alive", rate=0)))
    assert valued_book_of(book).reserves_under(nothing).tolist() == [0, 0]


@pytest.mark.parametrize("copies", [1, 70])
def test_kinds_of_contract_in_one_book(copies):
    """A few rows of each kind share their equations; many have their own. Neither reads another kind's columns."""
    contract = life(
        th.Payment("annuity", state="alive", rate="pension", frequency=12, when="kind == 'annuity' and age >= 65"),
        th.Payment("assurance", transition="alive -> dead", amount="cover * (1 - t / term)", when="kind == 'term'"),
        th.Payment("costs", state="alive", rate=30),
        mortality=f"({MAKEHAM}) * where(kind == 'annuity', 0.8, 1)",
    )
    policy = th.Policy(horizon="where(kind == 'term', term, 100 - age)")
    policies = pd.DataFrame(
        {
            "kind": ["annuity", "term"],
            "age": [61.7, 33.2],
            "pension": [9e3, None],
            "cover": [None, 3e5],
            "term": [None, 20],
        }
    )
    once = assert_as_single(contract, policies, CHAIN, policy)
    many = value(contract, pd.concat([policies] * copies), CHAIN, policy)
    np.testing.assert_allclose(many.policies["std"], np.tile(once.policies["std"], copies), rtol=1e-8)
    assert many.interest_variance == pytest.approx(copies**2 * once.interest_variance, rel=1e-7)


@settings(max_examples=10)
@given(st.floats(18, 104), st.floats(0, 17), st.sampled_from([1, 2, 12]), st.sampled_from(["advance", "arrears"]))
def test_any_exact_age_and_duration(age, duration, frequency, timing):
    payment = th.Payment("annuity", state="alive", rate=1, frequency=frequency, timing=timing, when="age >= 65")
    contract = life(payment, th.Payment("death", transition="alive -> dead", amount=2), mortality=MAKEHAM)
    assert_as_single(contract, {"age": [age], "duration": [duration]}, CHAIN, th.Policy(horizon="min(105 - age, 12)"))


def test_a_book_is_doubted_as_a_single_policy_is():
    contract = th.Contract(
        ["alive", "dead"],
        [th.Transition("alive -> dead", "1e-4 * (age + t)")],
        [th.Payment("sum", transition="alive -> dead", amount=1, frequency=1)],
    )
    policies = pd.DataFrame({"id": ["whole", "cut"], "age": [60, 60.5]})
    with pytest.warns(th.ThieleWarning):
        book = th.value_portfolio(
            contract, policies, th.GivenInterest(force=0), policy=th.Policy(horizon="65 - age"), variance=False
        )
    assert any("counts time twice" in warning for warning in book.warnings)
    [cut] = [warning for warning in book.warnings if "inside a period" in warning]
    assert "cut" in cut
    assert "whole" not in cut
