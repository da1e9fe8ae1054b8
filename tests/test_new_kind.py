"""The architecture's recipe for a kind of payment works, and a feature that a method lacks is refused by name."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import force, life

import thiele as th
from thiele.contracts import payments
from thiele.model.features import MARKOV, Feature

PAGE = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
TEN_YEARS = th.Policy(age=40, horizon=10)
CLAIMS = life(th.Payment("claims", state="alive", arrivals=1, amount=1))


def test_the_recipe_gives_a_kind_that_every_solver_values(monkeypatch):
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    monkeypatch.setattr(payments, "KINDS", [*payments.KINDS, names["SumEachPeriod"]])
    contract = life(th.Payment("bonus", state="alive", amount=th.RandomAmount("exponential", mean=3), frequency=0.5))
    expected = 3 * np.exp(-0.05 * np.arange(2, 11, 2)).sum()

    valuation = th.Valuation(contract, TEN_YEARS, force(0.03))
    book = th.value_portfolio(contract, pd.DataFrame({"age": [40]}), force(0.03), policy=TEN_YEARS, variance=False)
    assert [valuation.mean, book.mean] == pytest.approx([expected] * 2, rel=1e-7)
    assert valuation.distribution("grid").mean() == pytest.approx(expected, rel=1e-4)
    assert valuation.distribution("simulation", paths=40_000).mean() == pytest.approx(expected, abs=valuation.std / 50)


def ask_book():
    return th.value_portfolio(CLAIMS, pd.DataFrame({"age": [40]}), force(0), policy=TEN_YEARS)


def one_policy():
    return th.Valuation(CLAIMS, TEN_YEARS, force(0))


@pytest.mark.parametrize(
    ("module", "method", "ask"),
    [
        ("solvers.single.tabulate", "BACKWARD_EQUATIONS", lambda: one_policy().mean),
        ("solvers.single.transform", "TRANSFORM", lambda: one_policy().mgf(0.1)),
        ("solvers.single.recursion", "RECURSION", lambda: one_policy().discrete_variance()),
        ("solvers.distribution.grid.refinement", "GRID", lambda: one_policy().distribution("grid")),
        ("solvers.simulation.monte_carlo", "SIMULATION", lambda: one_policy().distribution("simulation")),
        ("portfolio.valuer", "FORWARD_EQUATIONS", ask_book),
    ],
)
def test_each_method_refuses_a_feature_that_it_does_not_list(module, method, ask, monkeypatch):
    home = __import__(f"thiele.{module}", fromlist=[method])
    without = replace(getattr(home, method), features=MARKOV - {Feature.ARRIVALS})
    monkeypatch.setattr(home, method, without)
    with pytest.raises(th.InputError, match=rf"payments\[1\]: {without.name} does not support arrivals"):
        ask()
