"""Lanes share tracks and equations only where that changes no figure."""

import datetime

import numpy as np
import pandas as pd
import pytest
from books import assert_as_single
from models import force

import thiele as th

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
