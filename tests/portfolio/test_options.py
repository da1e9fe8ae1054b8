"""Books with transitions on dates, factors and reserves in formulas, against single valuations."""

from dataclasses import replace

import pytest
from books import CURVE, assert_as_single
from models import CHAIN, force

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore:The horizon")

MORTALITY = "longevity * (0.0005 + 10**(0.038*age - 4.12))"
INTERESTS = pytest.mark.parametrize("interest", [force(0.03), CURVE, CHAIN], ids=["given", "curve", "chain"])
TO_75, TO_80, TERM = (th.Policy(horizon=horizon) for horizon in ("75 - age", "80 - age", "20 - duration"))
TECHNICAL = th.Basis(
    th.GivenInterest(effective=0.02),
    parameters={"longevity": 0.85, "expense": 0},
    scale={"paying -> out": 0, "paying -> free": 0, "free -> out": 0},
)


def savings(cash=0.3, factor=None):
    transitions = [
        th.Transition(["saving -> dead", "retired -> dead"], "mu"),
        th.Transition("saving -> out", probability="lapse", frequency=1, when="age < 64.5"),
        th.Transition("saving -> cashed", probability=cash, at="age == 65"),
        th.Transition("saving -> retired", probability=0.7, at="age == 65", factor=factor),
    ]
    payments = [
        th.Payment("surrender", transition="saving -> out", amount="0.9 * size * duration"),
        th.Payment("cash", transition="saving -> cashed", amount="9 * size"),
        th.Payment("death", transition=["saving -> dead", "retired -> dead"], amount="2 * size", frequency=1),
        th.Payment("pension", state="retired", rate="1.2 * size", frequency=1),
        th.Payment("premiums", state="saving", rate="-size", frequency=1),
    ]
    states = ["saving", "retired", "cashed", "out", "dead"]
    return th.Contract(states, transitions, payments, parameters={"mu": 0.02, "lapse": 0.1})


SAVERS = {
    "age": [60, 61.3, 65, 68.5],
    "duration": [2, 0.45, 7, 9.5],
    "state": ["saving", "saving", "saving", "retired"],
    "size": [1000, 2500, 700, 900],
    "count": [1, 2, 3, 4],
}


def free_policy(lapse=0.04, basis=TECHNICAL, factor="technical('paying') / technical('free')", **dated):
    conversion = {"probability": 0.05, **dated} if dated else {"intensity": 0.05}
    transitions = [
        th.Transition(["paying -> dead", "free -> dead"], MORTALITY),
        th.Transition(["paying -> out", "free -> out"], lapse, when="age < 65", risk="lapse"),
        th.Transition(
            "paying -> free",
            **conversion,
            when="age < 65",
            factor=factor,
            factor_products=["pension", "death", "surrender"],
            risk="lapse",
        ),
    ]
    payments = [
        th.Payment("pension", state=["paying", "free"], rate="pension", when="age >= 65"),
        th.Payment("death", transition=["paying -> dead", "free -> dead"], amount=10000, when="age < 65"),
        th.Payment("surrender", transition="paying -> out", amount="kept * technical('paying')"),
        th.Payment("surrender", transition="free -> out", amount="kept * technical('free')"),
        th.Payment("expenses", state=["paying", "free"], rate="expense"),
        th.Payment("premiums", state="paying", rate="-P", frequency=1, when="age < 65"),
    ]
    parameters = {"longevity": 1.0, "expense": 80, "kept": 0.97}
    return th.Contract(
        ["paying", "free", "out", "dead"], transitions, payments, parameters=parameters, bases={"technical": basis}
    )


MEMBERS = {
    "age": [55, 58.4, 61.7],
    "duration": [0, 3.25, 10.5],
    "state": ["paying", "paying", "free"],
    "pension": [20000, 9000, 4000],
    "P": [9000, 5000, 0],
    "count": [1, 2, 3],
}


def endowment(death="max(0.4 * size, reserve('in force'))", **keys):
    transitions = [
        th.Transition("in force -> dead", "0.00022 + 2.7e-6 * growth**age"),
        th.Transition("in force -> out", "where(duration < 2, 0.08, lapse)", risk="lapse"),
    ]
    payments = [
        th.Payment("death", transition="in force -> dead", amount=death),
        th.Payment("surrender", transition="in force -> out", amount="max(kept * reserve('in force') - 200, 0)"),
        th.Payment("maturity", state="in force", amount="size", at="duration == 20"),
        th.Payment("premiums", state="in force", rate="-P", frequency=2),
    ]
    parameters = {"growth": 1.124, "lapse": 0.03, "kept": 0.9}
    return th.Contract(["in force", "out", "dead"], transitions, payments, parameters=parameters, **keys)


ENDOWMENTS = {"age": [55, 47.2], "duration": [8, 12.3], "size": [1e5, 3e4], "P": [6000, 2500], "count": [1, 2]}


@INTERESTS
@pytest.mark.parametrize("factor", [None, "1 + duration / 20"])
def test_transitions_on_dates(interest, factor):
    assert_as_single(savings(factor=factor), SAVERS, interest, TO_75)


@INTERESTS
def test_surrender_and_free_policy(interest):
    assert_as_single(free_policy(), MEMBERS, interest, TO_80)


def test_free_policy_on_anniversaries_with_lapses_that_follow_the_short_rate():
    assert_as_single(free_policy("0.03 + 2 * max(r - 0.03, 0)", frequency=1), MEMBERS, CHAIN, TO_80)


@INTERESTS
def test_own_reserve(interest):
    assert_as_single(endowment(), ENDOWMENTS, interest, TERM)


@pytest.mark.parametrize(("interest", "own"), [(force(0.03), CURVE), (CHAIN, None), (CURVE, None)])
def test_basis_on_a_curve_or_a_chain(interest, own):
    assert_as_single(free_policy(basis=replace(TECHNICAL, interest=own)), MEMBERS, interest, TO_80)
