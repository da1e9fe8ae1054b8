"""A premium that is solved through the contract's own reserve, and the short cuts that make it quick."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import thiele as th
from thiele.contracts.case import Case
from thiele.solvers.single.drafts import Drafter
from thiele.solvers.single.moment_series import state_moments
from thiele.solvers.single.solver import Solver
from thiele.solvers.single.tabulate import build_process

FLAT = th.GivenInterest(force=0.03)
POLICY = th.Policy(horizon=5)


def endowment(lapses=0.1, bonus_at="t == 2.1", premium_when="t < 9"):
    transitions = [th.Transition("in -> dead", "0.01 + 0.002 * t"), th.Transition("in -> out", lapses)]
    payments = [
        th.Payment("death", transition="in -> dead", amount="max(400, reserve('in'))"),
        th.Payment("surrender", transition="in -> out", amount="max(0.9 * reserve('in'), 0)"),
        th.Payment("maturity", state="in", amount=1000, at="t == 5"),
        th.Payment("bonus", state="in", amount=0, at=bonus_at),
        th.Payment("premiums", state="in", rate="-P", frequency=4, when=premium_when),
    ]
    return th.Contract(["in", "dead", "out"], transitions, payments)


def plain_reserve(premium, lapses):
    def slope(t, v):
        return 0.03 * v - (0.01 + 0.002 * t) * (max(400, v[0]) - v) - lapses * (max(0.9 * v[0], 0) - v)

    reserve = 1000.0
    for end in np.arange(5, 0, -0.25):
        reserve = solve_ivp(slope, (end, end - 0.25), [reserve], "DOP853", rtol=1e-12, atol=1e-10).y[0, -1]
        reserve -= premium / 4
    return reserve


def mean_at(contract, premium, starts):
    process = build_process(Case(contract, POLICY, FLAT).with_parameters({"P": premium}), starts)
    return state_moments(Solver(process, 1e-11), 1, central=False).in_money()[1]


@pytest.mark.parametrize("lapses", [0.1, 3, 20])  # the nodes alone make the steps short enough only for the first
def test_the_premium_is_that_of_a_plain_solver(lapses):
    expected = brentq(plain_reserve, 0, 300, args=(lapses,), xtol=1e-10)
    assert th.Valuation(endowment(lapses), POLICY, FLAT, premium="P").premium == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("bonus_at", ["t == 2.1", "t == P / 101"])
@pytest.mark.parametrize("earlier", [0, 179, 1e6])
def test_the_start_changes_no_answer(earlier, bonus_at):
    contract, starts = endowment(bonus_at=bonus_at), {}
    mean_at(contract, earlier, starts)
    assert mean_at(contract, 180, starts) == pytest.approx(plain_reserve(180, 0.1), abs=1e-6)


def test_a_near_start_saves_rounds(monkeypatch):
    rounds, draft, starts = [], Drafter.draft, {}
    monkeypatch.setattr(Drafter, "draft", lambda *arguments: rounds.append(1) or draft(*arguments))
    mean_at(endowment(), 180, starts)
    from_nothing = len(rounds)
    mean_at(endowment(), 180.0001, starts)
    assert len(rounds) - from_nothing == 2 < from_nothing


def test_a_premium_that_is_never_due_is_named():
    with pytest.raises(th.InputError, match="does not depend on it"):
        _ = th.Valuation(endowment(premium_when="t > 9"), POLICY, FLAT, premium="P").premium
