"""Under uniform deaths the number of lives is a straight line within each year, which gives the textbook's formulas."""

import math

import numpy as np
import pytest
from books import assert_as_single
from models import CHAIN, life

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

AGES = np.arange(60, 71)
Q = np.append(np.linspace(0.05, 0.6, 10), 1.0)
ALIVE = np.append(1.0, np.cumprod(1 - Q))
UNIFORM = {"q": th.Table(AGES, Q, fractional_ages="uniform deaths")}
ASSURANCE = th.Payment("assurance", transition="alive -> dead", amount=1)
MONTHLY = th.Payment("annuity", state="alive", rate=1, frequency=12)
FIVE_PERCENT = th.GivenInterest(effective=0.05)


def valuation(payment, age=60, tables=UNIFORM, mortality="q(age)", **policy):
    contract = life(payment, mortality=mortality, tables=tables)
    return th.Valuation(contract, th.Policy(age=age, **{"horizon": "75 - age", **policy}), FIVE_PERCENT)


def test_a_sum_at_death_is_i_over_delta_times_that_at_the_end_of_the_year():
    at_year_end = -np.diff(ALIVE) @ 1.05 ** -np.arange(1.0, 12)
    assert valuation(ASSURANCE).mean == pytest.approx(0.05 / math.log(1.05) * at_year_end, rel=1e-7)


@pytest.mark.parametrize("age", [60, 63.37, 70.5])
def test_a_monthly_annuity_from_any_age(age):
    times = np.arange(12 * 11) / 12
    alive = np.interp(age + times, np.arange(60, 72), ALIVE)
    assert valuation(MONTHLY, age).mean == pytest.approx(alive @ 1.05**-times / alive[0] / 12, rel=1e-7)


def test_within_a_select_period_deaths_are_uniform_over_the_policy_year():
    select = {"q": th.Table(AGES, Q, select=np.tile([0.2, 0.3], (11, 1)), fractional_ages="uniform deaths")}
    found = valuation(MONTHLY, 60.7, select, "q(age, duration)", duration=0.25, horizon=1.5)
    assert found.state_probabilities([1.5])["alive"].item() == pytest.approx(0.8 * (1 - 0.75 * 0.3) / 0.95, rel=1e-7)


def test_a_book_agrees():
    contract = life(ASSURANCE, MONTHLY, mortality="q(age)", tables=UNIFORM)
    assert_as_single(contract, {"age": [60, 63.37, 70.5]}, CHAIN, th.Policy(horizon="75 - age"))


def test_the_mortality_stress_raises_each_q():
    at_year_end = th.Payment("assurance", transition="alive -> dead", amount=1, frequency=1)
    base, stressed = (-np.diff(np.cumprod([1, *(1 - q[:10])])) @ 1.05 ** -np.arange(1.0, 11) for q in (Q, 1.15 * Q))
    assert valuation(at_year_end).solvency2().modules["mortality"] == pytest.approx(
        stressed - base + (np.prod(1 - 1.15 * Q[:10]) - ALIVE[10]) / 1.05**11, rel=1e-6
    )


def test_the_stresses_of_a_closed_table_can_be_valued():
    constant_force = valuation(MONTHLY, tables={"q": th.Table(AGES, Q)}).solvency2().modules["longevity"]
    assert valuation(MONTHLY).solvency2().modules["longevity"] == pytest.approx(constant_force, rel=0.1)
