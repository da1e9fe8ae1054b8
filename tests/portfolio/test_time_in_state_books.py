"""Books that read the time in state: against a closed form, single valuations, and the solver of Markov books."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import CURVE, EXACT, assert_as_single, single, value
from models import CHAIN

import thiele as th
from thiele.portfolio.result import valued_book_of
from thiele.portfolio.stays import sharing
from thiele.portfolio.stays.sheets import Sheets

FORCE = th.GivenInterest(force=0.03)
TO_65 = th.Policy(horizon="65 - age")
STATES = ["healthy", "sick", "dead"]
# It reads the time in state, so the solver must, but is always 1.
ONE = "where(time_in_state >= -99, 1, 2)"


def protection(recovery="0.1 + 2 * exp(-1.5 * time_in_state)", when="time_in_state >= 0.25", *more, **keys):
    transitions = [
        th.Transition("healthy -> sick", "0.05 + 10**(0.06 * age - 5.46)"),
        th.Transition("sick -> healthy", recovery),
        th.Transition(["healthy -> dead", "sick -> dead"], "0.0005 + 10**(0.038 * age - 4.12)"),
        *keys.pop("transitions", ()),
    ]
    return th.Contract(
        STATES, transitions, [th.Payment("income", state="sick", rate="benefit", when=when), *more], **keys
    )


def claims(size, seed=0, ages=(59, 64)):
    random = np.random.default_rng(seed)
    is_sick = np.arange(size) % 2 == 1
    columns = {
        "age": random.uniform(*ages, size),
        "duration": random.uniform(3, 9, size),
        "state": np.where(is_sick, "sick", "healthy"),
        "time_in_state": np.where(is_sick, random.uniform(0, 3, size), 0.0),
        "benefit": random.uniform(1e4, 3e4, size),
        "count": random.integers(1, 5, size),
    }
    return pd.DataFrame(columns)


def assert_close(found, expected, within=2e-6):
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(
        np.asarray(found, dtype=float), expected, rtol=0, atol=within * np.nanmax(np.abs(expected))
    )


@pytest.fixture
def solves(monkeypatch):
    """The policies that are solved by time in state."""
    seen, solve = [], Sheets.__call__
    monkeypatch.setattr(Sheets, "__call__", lambda self, policy: seen.append(policy) or solve(self, policy))
    return seen


def test_claims_with_a_benefit_limit_have_their_closed_form():
    income = th.Payment("income", state="sick", rate="benefit", when="time_in_state >= 0.25 and time_in_state < 2.25")
    contract = th.Contract(["sick", "well"], [th.Transition("sick -> well", "2 / (1 + time_in_state)")], [income])
    so_far = np.random.default_rng(1).uniform(0, 2.5, 60)
    rows = {"age": np.linspace(40, 40.9, 60), "time_in_state": so_far, "benefit": 1000.0}
    book = value(contract, rows, th.GivenInterest(force=0), th.Policy(horizon=3))
    first, last = np.maximum(so_far, 0.25), np.maximum(so_far, 2.25)
    mean = (1 + so_far) ** 2 * (1 / (1 + first) - 1 / (1 + last))
    square = 2 * (1 + so_far) ** 2 * (np.log((1 + last) / (1 + first)) + (1 + first) / (1 + last) - 1)
    assert_close(book.policies["reserve"], 1000 * mean, 1e-6)
    assert_close(book.policies["std"] ** 2, 1e6 * (square - mean**2), 1e-6)
    assert 0 < book.to_dict()["accuracy"]["estimated_error"] < 1e-6


@pytest.mark.parametrize("interest", [CURVE, CHAIN])
def test_each_row_is_its_single_valuation(interest):
    expenses = th.Payment("expenses", state="sick", amount="100 + benefit / 50", at="time_in_state == 0.25")
    premiums = th.Payment("premiums", state="healthy", rate="-fee", frequency=2)
    rows = claims(4).assign(fee=[900, 700, 0, 1100])
    book = assert_as_single(
        protection("0.1 + 2 * exp(-time_in_state)", None, expenses, premiums), rows, interest, TO_65, within=1e-6
    )
    assert not valued_book_of(book).audit.warnings


@pytest.mark.parametrize("keys", [{"at": "valuation"}, {"at": "issue", "basis": "prudent"}])
def test_premiums_are_those_of_single_valuations(keys):
    premiums = th.Payment("premiums", state=["healthy", "sick"], rate="-P")
    prudent = th.Basis(th.GivenInterest(force=0.01), scale={"sick -> healthy": 0.8})
    contract = protection("2 * exp(-time_in_state)", "time_in_state > 0.5", premiums, bases={"prudent": prudent})
    rows = claims(2)
    book = value(contract, rows, FORCE, TO_65, premium="P", **keys)
    singles = [single(contract, row, FORCE, TO_65, premium="P", **keys) for row in rows.to_dict("records")]
    assert_close(book.policies["premium"], [each.premium for each in singles])
    expected = sum(
        each.projection().reindex(book.projection().index).fillna(0) * n
        for each, n in zip(singles, rows["count"], strict=True)
    )
    for column in ("reserve", "reserve: prudent", "profit: prudent"):
        assert_close(book.projection()[column].fillna(0), expected[column], 1e-5)


def with_options(one):
    lapse = th.Transition("healthy -> dead", probability=0.04, frequency=1, risk="lapse")
    more = [
        th.Payment("premiums", state="healthy", rate="-benefit / 20", frequency=2),
        th.Payment("death", transition="sick -> dead", amount="2 * benefit + 500", frequency=1),
        th.Payment("expenses", state=["healthy", "sick"], rate=40, risk="expense"),
    ]
    bases = {"prudent": th.Basis(th.GivenInterest(force=0.01), scale={"sick -> healthy": 0.8})}
    contract = protection(f"ease * {one}", None, *more, transitions=[lapse], bases=bases, parameters={"ease": 0.6})
    risks = ["disability", "recovery", "mortality", "lapse"]
    return replace(contract, transitions=[replace(t, risk=r) for t, r in zip(contract.transitions, risks, strict=True)])


@pytest.mark.parametrize(("interest", "period"), [(CURVE, "month"), (EXACT, "year")])
def test_a_law_that_ignores_the_time_in_state_gives_the_markov_book(interest, period):
    rows = claims(4, seed=2, ages=(61, 64.5)).assign(region=list("abba"))
    keys = {"group_by": ["region"], "cash_flows": period, "paths": 2000}
    found, expected = (value(with_options(one), rows, interest, TO_65, **keys) for one in (ONE, 1))
    for figure in (
        lambda book: book.policies["reserve"],
        lambda book: book.policies["std"],
        lambda book: [book.interest_variance + 1],
        lambda book: [book.biometric_variance],
        lambda book: [book.duration, book.convexity],
        lambda book: book.quantiles["quantile"],
        lambda book: book.cash_flows(by="region", monthly=period == "month"),
        lambda book: book.cash_flows(by="state", discounted=True),
        lambda book: book.projection(),
        lambda book: book.projection().filter(like="lives"),
        lambda book: book.projection(by="region"),
    ):
        assert_close(figure(found), figure(expected))


@pytest.mark.system
def test_changed_cases_give_those_of_the_markov_book(tmp_path):
    rows = claims(3, seed=3, ages=(61, 63)).assign(timed=[1, 1, 0])
    found, expected = (value(with_options(one), rows, CURVE, TO_65) for one in (f"where(timed == 1, {ONE}, 1)", 1))
    scenarios = [th.Scenario("slow", parameters={"ease": 0.4}), th.Scenario("rates", curve_shift_bp=50)]
    assert_close(found.scenarios(scenarios), expected.scenarios(scenarios))
    assert_close(th.sensitivities(found)["derivative"], th.sensitivities(expected)["derivative"], 1e-5)
    capital = [book.solvency2() for book in (found, expected)]
    assert_close(capital[0].modules, capital[1].modules)
    assert_close([capital[0].risk_margin], [capital[1].risk_margin], 1e-5)
    files = [book.write(tmp_path / str(n), cash_flows=True)[-1] for n, book in enumerate((found, expected))]
    assert_close(*map(pd.read_parquet, files))


def test_new_business_waits_for_its_issue():
    rows = claims(3).assign(duration=[2, 3, -0.4])
    found, expected = (value(with_options(one), rows, FORCE, TO_65, new_business=True) for one in (ONE, 1))
    assert_close(found.new_business["reserve"], expected.new_business["reserve"])


def test_ages_are_interpolated_and_a_narrow_band_is_still_seen(solves):
    loaded = th.Payment("loading", transition="healthy -> sick", amount=5000, when="abs(age - t - 62.4) < 0.0005")
    contract = protection("2 * exp(-time_in_state)", "time_in_state >= 0.25", loaded)
    random = np.random.default_rng(4)
    rows = pd.DataFrame({"age": [62.4, *random.uniform(62.1, 62.7, 600)], "benefit": random.uniform(1e3, 3e4, 601)})
    book = value(contract, rows, FORCE, TO_65)
    assert len(solves) < 40
    few = value(contract, rows[:8], FORCE, TO_65, tolerance=1e-9)
    for column in ("reserve", "std"):
        np.testing.assert_allclose(book.policies[column][:8], few.policies[column], rtol=1e-6)
    assert book.cash_flows(discounted=True).to_numpy().sum() == pytest.approx(book.reserve, rel=1e-6)


def test_rows_that_never_read_it_go_to_the_markov_solver(solves):
    pension = th.Payment("pension", state=["healthy", "sick"], rate="benefit", when="kind == 'annuity'")
    contract = protection("where(kind == 'cover', 2 * exp(-time_in_state), 1)", "kind == 'cover'", pension)
    rows = claims(4).assign(kind=["cover", "annuity", "annuity", "cover"])
    value(contract, rows, FORCE, TO_65)
    assert [policy.columns["kind"] for policy in solves] == ["cover", "cover"]
    assert_as_single(contract, rows, FORCE, TO_65, within=1e-6)


def test_a_basis_alone_may_read_it():
    stiff = th.Basis(th.GivenInterest(force="0.05 * exp(-time_in_state)"))
    contract, rows = protection(1, None, bases={"stiff": stiff}), claims(2)[1:]
    on_basis = value(contract, rows.assign(count=1), FORCE, TO_65).projection()["reserve: stiff"]
    assert on_basis[0] == pytest.approx(single(contract, rows.iloc[0].to_dict(), stiff.interest, TO_65).mean, rel=1e-6)


def test_reserves_in_formulas_and_factors():
    paid_up = th.Transition("sick -> healthy", 0.2, factor="exp(-time_in_state)", factor_products="income")
    commuted = th.Payment("commuted", transition="sick -> dead", amount="0.5 * prudent('healthy')")
    bases = {"prudent": th.Basis(th.GivenInterest(force=0.01), scale={"commuted": 0})}
    contract = protection(0.5, "time_in_state > 0.25", commuted, transitions=[paid_up], bases=bases)
    assert_as_single(contract, claims(2, ages=(62, 63)), FORCE, TO_65, within=1e-6)


def test_a_row_that_cannot_be_valued_is_set_aside_with_its_cause():
    rows = claims(4).assign(ease=[1, 1, -1, 1], benefit=[1, 1, 1, None])
    book = value(protection("ease * exp(-time_in_state)"), rows, FORCE, TO_65, bad_rows="set aside")
    assert book.set_aside["row"].size == 2
    assert "formula out of range: the intensity of 'sick -> healthy' is negative" in book.set_aside["cause"].iloc[0]
    assert book.reserve == pytest.approx(value(protection("exp(-time_in_state)"), rows[:2], FORCE, TO_65).reserve)


def test_what_cannot_be_done_is_named():
    with pytest.raises(th.InputError, match="an infinite horizon does not support `time_in_state`"):
        value(protection(), claims(2), FORCE, th.Policy(horizon="inf"))
    coupled = value(protection("exp(-time_in_state) + 5 * r"), claims(2, ages=(63, 64)), CHAIN, TO_65)
    assert coupled.std is None
    assert any("does not support `time_in_state`" in warning for warning in coupled.warnings)
    assert coupled.policies["std"].min() > 0


@pytest.mark.parametrize("whole_ages", [False, True])
def test_claims_share_meshes_and_keep_their_own_times_in_state(solves, monkeypatch, whole_ages):
    expenses = th.Payment("expenses", state="sick", amount=400, at="time_in_state == 0.25")
    bases = {"prudent": th.Basis(th.GivenInterest(force=0.01), scale={"income": 1.1})}
    when = "time_in_state >= 0.25 and time_in_state < 3.25"
    contract = protection("0.1 + 8 * exp(-4 * time_in_state)", when, expenses, bases=bases)
    rows = claims(120, ages=(62.05, 62.7))[1::2]
    rows = rows.assign(age=rows["age"].round() if whole_ages else rows["age"])
    shared = value(contract, rows, FORCE, TO_65)
    assert len(solves) < (3 if whole_ages else 30)
    monkeypatch.setattr(sharing, "_MOST_LIVES", 1)
    apart = value(contract, rows, FORCE, TO_65)
    for column in ("reserve", "std"):
        np.testing.assert_allclose(shared.policies[column], apart.policies[column], rtol=1e-6)
    for table in (
        lambda book: book.cash_flows(),
        lambda book: book.projection(),
        lambda book: book.projection(by="state").filter(like="lives"),
        lambda book: [book.duration, book.convexity],
    ):
        assert_close(table(shared), table(apart), 1e-6)
