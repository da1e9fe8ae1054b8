"""The variance of a book whose lives read the short rate, with dated transitions, factors and reserves of a basis."""

import numpy as np
import pandas as pd
import pytest
from books import CURVE, single, value

import thiele as th
from thiele.contracts.case import Case
from thiele.portfolio.coupled.path_values import PathValuer
from thiele.portfolio.coupled.paths import Paths
from thiele.portfolio.rows import Rows

TO_68 = th.Policy(horizon="68 - age")
LAPSES = "0.03 + 4 * max(r - 0.03, 0)"
NO_OPTIONS = {"paying -> out": 0, "free -> out": 0, "paying -> free": 0}
TECHNICAL = th.Basis(th.GivenInterest(effective=0.02), parameters={"mu": 0.01}, scale=NO_OPTIONS)
IN_FORCE, DEATHS = ["paying", "free"], ["paying -> dead", "free -> dead"]


def free_policy(lapse=None, conversion=None, basis=TECHNICAL, read="technical"):
    factor = {"factor": "technical('paying') / technical('free')", "factor_products": ["pension", "death", "surrender"]}
    transitions = [
        th.Transition(DEATHS, "mu * exp(0.1 * (age - 60))"),
        th.Transition(["paying -> out", "free -> out"], **lapse or {"intensity": LAPSES}, when="age < 65"),
        th.Transition("paying -> free", **conversion or {"intensity": 0.2}, when="age < 65", **factor),
    ]
    payments = [
        th.Payment("pension", state=IN_FORCE, rate=100, when="age >= 65"),
        th.Payment("death", transition=DEATHS, amount=300, frequency=1),
        th.Payment("surrender", transition="paying -> out", amount=f"0.9 * {read}('paying')"),
        th.Payment("surrender", transition="free -> out", amount=f"max(0.9 * {read}('free', 'pension'), 230)"),
        th.Payment("expenses", transition="paying -> free", amount=20, frequency=2),
        th.Payment("expenses", state=IN_FORCE, rate=2),
        th.Payment("premiums", state="paying", rate=-40, frequency=1, when="age < 65"),
    ]
    states = [*IN_FORCE, "out", "dead"]
    return th.Contract(states, transitions, payments, parameters={"mu": 0.02}, bases={"technical": basis})


YEARLY = {"probability": "3 * r", "frequency": 1}
LAPSING = th.Basis(th.GivenInterest(force="0.02 + 0.001 * t"), scale={"paying -> free": 0})


@pytest.mark.parametrize(
    "contract",
    [
        free_policy(),
        free_policy(YEARLY, {"probability": 0.4, "frequency": 1}, th.Basis(CURVE, scale=NO_OPTIONS)),
        free_policy(YEARLY, {"probability": 0.4, "at": "duration == 4"}, LAPSING),
    ],
    ids=["intensities", "two shares on one date, and a curve", "a basis that reads itself"],
)
def test_the_value_on_a_path_is_that_of_a_valuation_with_those_rates(contract):
    rates, ends, phases = np.array([0.01, 0.06, 0.03]), [0.4, 2.01, 3.72, 99], [0, 1, 2, 1]
    force = "where(t < 0.4, 0.01, where(t < 2.01, 0.06, where(t < 3.72, 0.03, 0.06)))"
    rows = Rows({"age": np.array([60.3, 61.0]), "duration": np.array([2.3, 4.0])}, np.zeros(2, dtype=int), np.ones(2))
    valuer = PathValuer(Case(contract, TO_68, th.Chain(rates, np.ones((3, 3)))), rows.take([0]))
    found = valuer.values(rows, valuer.horizons(rows), Paths(np.array([phases]), np.array([ends]), np.array([ends])))
    for row in range(2):
        own = {name: column[row] for name, column in rows.columns.items()}
        # A cell's formulas are read at its middle.
        assert found[row, 0] == pytest.approx(
            single(contract, own, th.GivenInterest(force=force), TO_68).mean, rel=1e-3
        )


def test_the_shared_variance_is_that_of_the_few_paths_of_a_chain_that_stays_put():
    """Given its phase the chain is a constant rate, so single valuations give both parts of the variance."""
    chain, row, lives = th.Chain([0.01, 0.06], np.zeros((2, 2)), [0.3, 0.7]), {"age": 60.3, "duration": 2.3}, 200
    singles = [single(free_policy(), row, th.GivenInterest(force=rate), TO_68) for rate in chain.rates]
    shared = 0.3 * 0.7 * (singles[0].mean - singles[1].mean) ** 2
    own = 0.3 * singles[0].variance + 0.7 * singles[1].variance
    book = value(free_policy(), pd.DataFrame([row | {"count": lives}]), chain, TO_68, paths=4000)
    assert book.interest_variance == pytest.approx(lives**2 * shared, rel=2e-3)
    assert book.biometric_variance == pytest.approx(lives * own, rel=2e-3)


def test_the_exact_figure_is_met_where_the_dependence_vanishes():
    chain, policies = th.Chain([0.01, 0.06], [[0, 0.2], [0.2, 0]]), {"age": [60.3, 62], "count": [500, 200]}
    exact, book = (
        value(free_policy({"intensity": lapse}), policies, chain, TO_68, paths=2000) for lapse in (0.1, "0.1 + 0 * r")
    )
    error = book.to_dict()["std_standard_error"]
    assert 0 < error < 0.005 * exact.std
    assert book.std == pytest.approx(exact.std, abs=4 * error)


def test_a_reserve_that_moves_with_the_rate_leaves_the_reserves_and_says_why_there_is_no_variance():
    contract, row = free_policy(read="reserve"), {"age": 63.0, "duration": 2.0}
    chain = th.Chain([0.01, 0.06], [[0, 0.2], [0.2, 0]])
    book = value(contract, pd.DataFrame([row]), chain, TO_68)
    assert book.reserve == pytest.approx(single(contract, row, chain, TO_68).mean, rel=1e-6)
    assert book.std is None
    assert "does not support `reserve('free', 'pension')`" in book.to_dict()["variance_note"]
