"""The capital of a later year, against plain revaluations that restart nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import CURVE, EXACT, value
from models import CHAIN, MAKEHAM

import thiele as th
from thiele.interest.forward import ForwardCurve
from thiele.portfolio.result import valued_book_of
from thiele.portfolio.stressed_rows import StressedRows
from thiele.regulation.solvency2.aggregation import aggregate
from thiele.regulation.solvency2.losses import Revaluation
from thiele.regulation.solvency2.parameters import SolvencySettings
from thiele.regulation.solvency2.stresses import Stresses
from thiele.valuation.changed_reserve import single
from thiele.valuation.policy import priced_policy_of

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

STATES, ALIVE = ["on", "ill", "free", "out", "dead"], ["on", "ill", "free"]
DEATHS = [f"{state} -> dead" for state in ALIVE]
TERM = th.Policy(horizon="12 - duration")
ROWS = pd.DataFrame(
    {
        "age": [41.25, 55, 62.5, 50],
        "duration": [3, 0.5, 4.25, 2],
        "state": ["on", "on", "on", "ill"],
        "cover": [200_000, 20_000, 5000, 50_000],
        "count": [3, 2, 5, 1],
    }
)
# Nothing reads `t`, so the same contract serves a valuation at a later date.
RISKS = [
    th.Transition(DEATHS, f"3 * ({MAKEHAM})", risk="mortality"),
    th.Transition("on -> ill", "0.002 * age - 0.06", risk="disability"),
    th.Transition("ill -> on", 0.3, risk="recovery"),
]
PAYMENTS = [
    th.Payment("death", transition=DEATHS, amount="cover"),
    th.Payment("income", state="ill", rate=6000, frequency=4, timing="arrears", risk="revision"),
    th.Payment("endowment", state=ALIVE, amount=20_000, at="duration == 12"),
    th.Payment("expenses", state=["on", "ill"], rate="70 * 1.02**duration", risk="expense"),
    th.Payment("premiums", state="on", rate=-3000, frequency=1),
]
LAPSE = th.Transition("on -> out", 0.05, when="duration < 9", risk="lapse")
TECHNICAL = {"technical": th.Basis(th.GivenInterest(effective=0.02), scale={"on -> out": 0})}


def contract(transitions=(LAPSE,), payments=(), **more):
    return th.Contract(STATES, [*RISKS, *transitions], [*PAYMENTS, *payments], parameters={"cover": 0}, **more)


def surrender(amount):
    return th.Payment("surrender", transition="on -> out", amount=amount)


CASES = {
    "plain": (contract(payments=[surrender("900 * duration")]), TERM),
    "a basis, and a premium on a year's end": (
        contract(
            payments=[
                surrender("max(0.9 * technical('on'), 0)"),
                th.Payment("fee", state="on", amount=-900, at="duration == 7"),
            ],
            bases=TECHNICAL,
        ),
        TERM,
    ),
    "options on dates": (
        contract(
            [
                th.Transition("on -> out", probability=0.04, frequency=2, risk="lapse"),
                th.Transition("on -> free", probability=0.3, at="duration == 7.5", risk="lapse"),
            ]
        ),
        TERM,
    ),
    "its own reserve": (contract(payments=[surrender("max(0.8 * reserve('on'), 500)")]), TERM),
    "health within a boundary": (
        contract(payments=[th.Payment("care", state="ill", rate=900, risk="medical")], claim_states=["ill"]),
        replace(TERM, line="health", boundary="10 - duration"),
    ),
}


def one_policy(terms, policy, row, interest=CURVE):
    own = replace(policy, age=row["age"], duration=row["duration"], state=row["state"])
    return th.Valuation(replace(terms, parameters={"cover": row["cover"]}), own, interest)


def moved_on(terms, policy, rows, year):
    """A row for each policy and living state, whose count is the lives that are expected in it."""
    later = []
    for row in rows.to_dict("records"):
        chances = one_policy(terms, policy, row).state_probabilities([year]).iloc[0]
        clocks = {"age": row["age"] + year, "duration": row["duration"] + year}
        later += [row | clocks | {"state": state, "count": row["count"] * chances[state]} for state in ALIVE]
    return pd.DataFrame([row for row in later if row["count"] > 0])


def revalued(terms, policy, rows, year):
    """The charges from a valuation that starts at the end of that year, on the forward rates."""
    valued = valued_book_of(value(terms, moved_on(terms, policy, rows, year), ForwardCurve(CURVE, year), policy))
    stresses, policies = Stresses(valued.case, SolvencySettings()), StressedRows(valued, valued.reserves_under)
    base = policies.reserves(stresses.case)
    exposures = Revaluation(stresses, policies, base).exposures()
    losses = {module: {name: own.loss for name, own in part.items()} for module, part in exposures.items()}
    charges = aggregate(losses, stresses.parameters)
    of_health = {f"health {name}": charge for name, charge in charges.health.submodules.items()}
    figures = {"best_estimate": base.sum(), "underwriting": charges.capital}
    return figures | charges.life.submodules | (of_health if "health" in exposures else {})


def assert_same(projection, year, expected):
    found = projection.loc[year, list(expected)].to_dict()
    assert found == pytest.approx({name: float(charge) for name, charge in expected.items()}, rel=2e-6, abs=2e-3)


@pytest.mark.parametrize(
    "name", [name if name == "plain" else pytest.param(name, marks=pytest.mark.system) for name in CASES]
)
def test_the_projected_capital_is_that_of_a_revaluation_at_a_later_year(name):
    terms, policy = CASES[name]
    of_book = value(terms, ROWS, CURVE, policy).solvency2().projection()
    assert_same(of_book, 4, revalued(terms, policy, ROWS, 4))
    first = ROWS.iloc[:1].assign(count=1)
    of_one = one_policy(terms, policy, first.iloc[0]).solvency2().projection()
    assert_same(of_one, 4, revalued(terms, policy, first, 4))
    # Nothing is compared that is nil throughout.
    charged = {column.removeprefix("health ") for column in of_book if of_book.loc[4, column] > 1}
    assert charged >= {"mortality", "disability", "expense", "revision", "lapse"}


def test_the_last_years_of_policies_that_end_within_a_year():
    terms, policy = CASES["plain"]
    projection = value(terms, ROWS, CURVE, policy).solvency2().projection()
    assert_same(projection, 11, revalued(terms, policy, ROWS.iloc[1:2], 11))
    assert len(projection) == 13 and not projection.loc[12, :"capital"].any()


def test_a_stress_is_judged_for_each_state():
    """Deaths cost money among the healthy, and save it among the ill."""
    payments = [th.Payment("death", transition="on -> dead", amount="cover"), PAYMENTS[1]]
    projection = one_policy(th.Contract(STATES, RISKS[:2], payments), TERM, ROWS.iloc[0]).solvency2().projection()
    assert projection.loc[0, "longevity"] == 0 < projection.loc[0, "mortality"]
    assert min(projection.loc[2, ["mortality", "longevity"]]) > 0


FREE = th.Transition("on -> free", 0.06, factor="duration / 12", factor_products=["death", "endowment"], risk="lapse")
OWED = th.Payment("funeral", transition="on -> dead", amount=8000, frequency=1)
TANGLED = contract([replace(LAPSE, intensity="0.02 + r"), FREE], [OWED, surrender("900 * duration")])


def test_with_factors_sums_owed_and_lapses_that_follow_a_chain():
    """A stress that begins at year 3 adds to today's reserve what it costs then, times the price of a bond."""
    row = ROWS.iloc[2]
    one = one_policy(TANGLED, TERM, row, CHAIN)
    of_one, case = one.solvency2().projection(), priced_policy_of(one).case
    for stress in Stresses(case, SolvencySettings()).other_than_lapse(["life"]):
        if not stress.only_where_raised:
            change = single(stress.begun(3.0))[0] - single(case)[0]
            assert of_one.loc[3, stress.name] == pytest.approx(change / CHAIN.price(3.0), rel=1e-6)
    of_book = value(TANGLED, ROWS.iloc[2:3].assign(count=1), CHAIN, TERM).solvency2().projection()
    assert of_book.to_numpy() == pytest.approx(of_one.to_numpy(), rel=2e-6, abs=2e-3)


def test_a_chain_that_no_policy_follows_gives_the_margin_of_its_curve():
    terms, policy = CASES["plain"]
    for valued in (lambda on: one_policy(terms, policy, ROWS.iloc[1], on), lambda on: value(terms, ROWS, on, policy)):
        assert valued(EXACT).solvency2().risk_margin == pytest.approx(valued(CURVE).solvency2().risk_margin, rel=1e-6)


def test_an_option_that_is_closed_to_a_policy_needs_no_surrender_value():
    terms = contract([replace(LAPSE, when="kind == 'saving'")], [surrender("cover / divisor")])
    rows = ROWS.assign(kind=["saving", "saving", "risk", "risk"], divisor=[20, 4, 0, 0])
    margins = [
        value(terms, own, CURVE, TERM).solvency2().risk_margin for own in (rows, rows.assign(divisor=[20, 4, 1, 1]))
    ]
    assert margins[0] == pytest.approx(margins[1], rel=1e-9)


def with_stays(*transitions, payments=()):
    recovery = th.Transition("ill -> on", "0.1 + 2 * exp(-time_in_state)", risk="recovery")
    income = th.Payment("income", state="ill", rate=6000, when="time_in_state >= 0.25", risk="revision")
    others = [one for one in PAYMENTS if one.product != "income"]
    return th.Contract(STATES, [*RISKS[:2], recovery, *transitions], [income, *others, *payments])


@pytest.mark.system
def test_a_time_in_state_that_changes_nothing_gives_the_same_capital():
    terms, policy = CASES["plain"]
    idle = replace(terms, transitions=[*RISKS[:2], replace(RISKS[2], intensity="0.3 + 0 * time_in_state"), LAPSE])
    found, expected = (one_policy(own, policy, ROWS.iloc[1]).solvency2().projection() for own in (idle, terms))
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=2e-6, abs=2e-3)


@pytest.mark.system
def test_recoveries_and_benefits_by_time_in_state():
    one = one_policy(with_stays(), TERM, ROWS.iloc[2])
    projection, case = one.solvency2().projection(), priced_policy_of(one).case
    for stress in Stresses(case, SolvencySettings()).other_than_lapse(["life"]):
        if not stress.only_where_raised:
            change = single(stress.begun(3.0))[0] - single(case)[0]
            assert projection.loc[3, stress.name] == pytest.approx(change / CURVE.price(3.0), rel=1e-5)


@pytest.mark.system
def test_the_mass_lapse_reaches_those_whose_time_in_state_opens_the_option_within_a_year():
    """Lives enter `free` at a rate of 0.1. From three years later they may leave it, for 1,000 and nothing else."""
    leave = th.Transition("free -> out", 0, when="time_in_state >= 3", risk="lapse")
    terms = th.Contract(
        STATES, [th.Transition("on -> free", 0.1), leave], [th.Payment("refund", transition="free -> out", amount=1000)]
    )
    lapse = th.Valuation(terms, th.Policy(horizon=8), CURVE).solvency2().projection()["lapse"]
    expected = 400 * -np.expm1(-0.1 * (np.arange(8) - 2).clip(0))
    assert lapse.to_numpy() == pytest.approx([*expected, 0], abs=1e-3)


@pytest.mark.system
def test_a_pass_for_each_year_gives_what_the_restarts_give(monkeypatch):
    """It serves a policy that reads its own reserve in a way that the solver of books does not support."""
    terms, short = CASES["its own reserve"][0], th.Policy(horizon=3.5)
    restarted = one_policy(terms, short, ROWS.iloc[1]).solvency2().projection()
    monkeypatch.setattr("thiele.valuation.stressed_policy._suits_a_book", lambda case: False)
    nested = one_policy(terms, short, ROWS.iloc[1]).solvency2().projection()
    assert nested.to_numpy() == pytest.approx(restarted.to_numpy(), rel=2e-6, abs=2e-3)
    assert (nested.loc[:3, ["lapse", "catastrophe", "disability"]] > 1).all(axis=None)
