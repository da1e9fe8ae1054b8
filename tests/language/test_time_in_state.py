"""The name `time_in_state`, its value at the valuation, and who refuses it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import thiele as th
from thiele.contracts.case import Case
from thiele.contracts.issue import policy_at_issue
from thiele.formulas.tree import STAY
from thiele.model.features import MARKOV, OPTIONS, Feature, Method, features_of
from thiele.readers.policies.book import open_book
from thiele.readers.policies.read import read_policies

INTEREST = th.GivenInterest(force=0.03)


def case_of(rate="time_in_state", policy=None, **names):
    transitions = [th.Transition("healthy -> sick", 0.1), th.Transition("sick -> healthy", 0.5)]
    contract = th.Contract(["healthy", "sick"], transitions, [th.Payment("income", state="sick", rate=rate)], **names)
    return Case(contract, policy or th.Policy(age=40, horizon=10), INTEREST)


def place_of_feature(case):
    return features_of(case, endless=False).get(Feature.TIME_IN_STATE)


def book_of(case, keys=None, **columns):
    return open_book(read_policies(pd.DataFrame(columns), **keys or {}), case)


def test_it_runs_from_its_value_at_the_valuation_or_from_an_entry():
    case = case_of("2 * months", th.Policy(horizon=5, time_in_state=0.75), formulas={"months": "12 * time_in_state"})
    case.check()
    rate = case.payments[0].terms().amount.mean
    assert str(rate) == "2 * (12 * time_in_state)"
    assert case.scope().at(1.0)(rate) == 42
    assert case.scope().entered_at([0.5, 1.0]).at(1.0)(rate).tolist() == [12, 0]


@pytest.mark.parametrize("names", [{"parameters": {"time_in_state": 2}}, {"formulas": {"time_in_state": "1 + 1"}}])
def test_a_name_of_the_contract_wins(names):
    case = case_of(**names)
    case.check()
    assert place_of_feature(case) is None
    assert case.scope().at(1.0)(case.payments[0].terms().amount.mean) == 2
    with pytest.raises(th.InputError, match="has its own 'time_in_state'"):
        replace(case, policy=th.Policy(horizon=1, time_in_state=1)).check()


def test_a_misspelling_gets_the_name_suggested():
    with pytest.raises(th.InputError, match="'time_in_state'"):
        case_of("time_in_stat").check()


@pytest.mark.parametrize("years", [-0.1, float("nan"), "1", 52])
def test_an_impossible_time_in_state_is_refused(years):
    with pytest.raises(th.InputError, match="time_in_state"):
        th.Policy(age=40, horizon=1, time_in_state=years)


def test_a_method_that_lacks_it_refuses_it_by_name():
    with pytest.raises(th.InputError, match=r"payments\[1\].rate.*a method does not support `time_in_state`"):
        Method("a method", MARKOV | OPTIONS).require(features_of(case_of(), endless=False))
    with pytest.raises(th.InputError, match="finite horizon"):
        features_of(case_of(), endless=True)


def test_interest_and_a_basis_that_is_read_count_but_the_horizon_does_not():
    rising = th.GivenInterest(force="0.01 * time_in_state")
    bases = {"technical": th.Basis(rising)}
    assert place_of_feature(replace(case_of(1), interest=rising, stated=None)) == "interest"
    assert place_of_feature(case_of("0.01 * technical('sick')", bases=bases)) == "bases.technical.interest"
    assert place_of_feature(case_of(1, bases=bases)) is None
    case = case_of(1, th.Policy(horizon="5 - time_in_state", time_in_state=2))
    assert (place_of_feature(case), case.horizon()) == (None, 3)


def test_at_issue_it_is_zero():
    policy = th.Policy(age=40, duration=6, state="sick", time_in_state=2, horizon="5 - time_in_state")
    at_issue = policy_at_issue(case_of(policy=policy))
    assert (at_issue.policy.time_in_state, at_issue.horizon()) == (0, 9)


def test_a_books_column_is_the_value_at_the_valuation():
    case = case_of()
    book = book_of(
        case,
        {"new_business": True},
        age=[40, 41, 42],
        duration=[3, 3, -0.5],
        state=["sick", "healthy", "healthy"],
        time_in_state=[0.75, None, None],
    )
    assert book.rows.scope(case).at(1.0)(case.payments[0].terms().amount.mean).tolist() == [1.75, 1.0]
    assert book.rows.single(case, 0).policy.time_in_state == 0.75
    assert book.new_business.rows.columns[STAY].tolist() == [-0.5]
    assert not book.warnings


def test_it_can_come_from_the_date_of_the_claim():
    case = replace(case_of(), valuation_date="2024-12-31")
    keys = {"columns": {"time_in_state": {"since": "claim date"}}}
    book = book_of(case, keys, age=[40, 41], state=["sick", "healthy"], **{"claim date": ["2023-12-31", ""]})
    assert np.allclose(book.rows.columns[STAY], [1, 0])


@pytest.mark.parametrize(
    ("years", "fault"), [(None, "missing value"), (-1, "impossible time"), (90, "impossible time")]
)
def test_a_claim_needs_a_possible_value(years, fault):
    with pytest.raises(th.InputError, match=fault):
        book_of(case_of(), age=[40, 40], state=["sick", "sick"], time_in_state=[1, years])


def test_claims_without_the_column_get_a_warning():
    (warning,) = book_of(case_of(), age=[40, 41], state=["healthy", "sick"], claim_start=["", "2020-01-01"]).warnings
    assert "1 row" in warning
    assert "claim_start" in warning
    assert not book_of(case_of(), age=[40], state=["healthy"]).warnings
    assert not book_of(case_of(), {"columns": {"time_in_state": 0}}, age=[40], state=["sick"]).warnings
