"""Lanes share tracks and equations only where that changes no figure."""

import datetime

import numpy as np
import pandas as pd
import pytest
from books import assert_as_single, value
from models import force

import thiele as th
from thiele.portfolio.result import valued_book_of

AGES = np.arange(20, 111)
Q = np.minimum(0.0005 + 0.00003 * 1.1**AGES, 1.0)
TABLE = th.Table(AGES, Q).improved(th.Improvement(AGES, np.full(AGES.size, 0.03)), base_year=2000)
DATE = datetime.date(2024, 9, 30)


def annuity(intensity, rate="1000 * 1.02**floor(t)"):
    payments = [th.Payment("pension", state="alive", rate=rate, frequency=12, when="age >= 62")]
    return th.Contract(["alive", "dead"], [th.Transition("alive -> dead", intensity)], payments, tables={"q": TABLE})


@pytest.mark.parametrize("intensity", ["q(age)", "loading * q(age)", "where(sex == 'F', 0.7, 1) * q(age - 2.5)"])
def test_lives_of_one_cohort_keep_their_own_birthdays(intensity):
    """Two of these are born in the same year at the same whole age, and one has its birthday today."""
    ages = [60.0, 60.1, 60.2, 60.74, 60.76, 60.99999999999, 61.5]
    policies = pd.DataFrame({"age": ages, "duration": 3.3, "loading": [1, 1, 2, 1, 1, 1, 1], "sex": list("FMFFMMF")})
    policies = policies[["age", "duration", *(name for name in ("loading", "sex") if name in intensity)]]
    assert_as_single(annuity(intensity), policies, force(0.03), th.Policy(horizon="80 - age"), valuation_date=DATE)


@pytest.mark.parametrize("intensity", ["q(age)", "q(60)", "where(year < 2020, 0.03, 0.01)"])
def test_policies_priced_at_issue_keep_their_own_calendar(intensity):
    contract = th.Contract(
        ["alive", "dead"],
        [th.Transition("alive -> dead", intensity)],
        [
            th.Payment("benefit", transition="alive -> dead", amount=1000),
            th.Payment("premiums", state="alive", rate="-P", frequency=12),
        ],
        tables={"q": TABLE},
    )
    policies = pd.DataFrame({"age": [45.0, 50.0, 55.0], "duration": [5.0, 10.0, 15.0]})
    keys = {"premium": "P", "at": "issue", "valuation_date": DATE}
    book = th.value_portfolio(contract, policies, force(0.03), policy=th.Policy(horizon="20 - duration"), **keys)
    singles = [
        th.Valuation(contract, th.Policy(horizon="20 - duration", **row), force(0.03), **keys).premium
        for row in policies.to_dict("records")
    ]
    np.testing.assert_allclose(book.policies["premium"], singles, rtol=1e-7)


def test_lanes_that_have_drifted_apart_keep_their_own_step_of_a_formula_in_t():
    """The older has two more rows a year, and the premium's pass has no year ends to bring them together."""
    payments = [
        th.Payment("pension", state="alive", rate="1000 * 1.03**floor(t)", frequency=1),
        th.Payment("premium", state="alive", amount="-P", at="t == 0"),
    ]
    contract = th.Contract(["alive", "dead"], [th.Transition("alive -> dead", "q(age)")], payments, tables={"q": TABLE})
    policies = {"age": [60.0, 60.5], "duration": [0.0, 0.3]}
    assert_as_single(contract, policies, force(0.03), th.Policy(horizon=30), premium="P", valuation_date=DATE)


def test_arrears_an_instant_after_the_valuation_are_in_its_first_year():
    payment = th.Payment("pension", state="alive", rate="1200 * (1 + floor(t))", frequency=12, timing="arrears")
    contract = th.Contract(["alive"], [], [payment])
    book = assert_as_single(contract, {"duration": [0.0833333]}, force(0.0), th.Policy(horizon=0.99))
    assert book.reserve == pytest.approx(1200)


def test_a_perpetuity_keeps_its_reserve_to_the_last_year_shown():
    contract = th.Contract(["alive"], [], [th.Payment("rent", state="alive", rate=100)])
    book = value(contract, pd.DataFrame({"age": [40.0]}), force(0.5), th.Policy(horizon="inf"))
    np.testing.assert_allclose(valued_book_of(book).projection.reserves(), 200, rtol=1e-6)
