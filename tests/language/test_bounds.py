"""The bounds on a formula, and the search for its bends that they shorten."""

import math

import numpy as np
import pytest

from thiele.formulas import breakpoints
from thiele.formulas.bounds import bounds_between
from thiele.formulas.evaluate import Scope
from thiele.formulas.parse import parse

AGES = np.linspace(20.0, 100.0, 41)
SCOPE = Scope({"age": AGES, "two": 2.0, "half": 0.5})


def random_formula(random, depth):
    if not depth:
        return random.choice(["t", "(t - 3)", "(age / 50)", "two", "half", "(-two)", "floor(t)"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} ** {})", "min({}, {})", "max({}, {})"]
    forms += ["where(t < 2, {}, {})", "exp(-{})", "log({})", "sqrt({})", "abs({})"]
    return random.choice(forms).format(*(random_formula(random, depth - 1) for _ in range(2)))


def test_no_value_lies_outside_the_bounds():
    random, known = np.random.default_rng(0), 0
    for _ in range(300):
        formula, (starts, ends) = parse(random_formula(random, 3)), np.sort(random.uniform(0, 6, (2, AGES.size)), 0)
        low, high = bounds_between(formula, SCOPE, starts, ends)
        values = SCOPE.at(np.linspace(starts, ends, 50))(formula)
        is_known = np.isfinite(low) & np.isfinite(high)
        with np.errstate(invalid="ignore"):
            is_inside = (values >= low - 1e-9 * (1 + abs(low))) & (values <= high + 1e-9 * (1 + abs(high)))
        assert is_inside[..., is_known].all(), formula
        known += is_known.sum()
    assert known > 1000


def test_a_cap_on_a_smooth_law_is_found_from_few_samples(monkeypatch):
    samples, at = [], Scope.at
    monkeypatch.setattr(Scope, "at", lambda scope, t: samples.append(len(np.atleast_2d(t))) or at(scope, t))
    (found,) = breakpoints.jump_times([parse("min(0.0005 + 10**(0.038*age - 4.12), 0.5)")], SCOPE, np.full(41, 60.0))
    years = (math.log10(0.4995) + 4.12) / 0.038 - AGES
    assert found == pytest.approx(np.where(years < 60, years, np.nan), abs=1e-10, nan_ok=True)
    assert sum(samples) < 200  # of nearly 2,000 over the whole horizon


def test_a_short_rise_above_a_cap_is_found_at_both_ends():
    found = breakpoints.jump_times([parse("min(exp(-(age - 110.3) * (age - 110.3)), 0.99)")], SCOPE, 120 - AGES)
    half = math.sqrt(-math.log(0.99))
    assert found == pytest.approx(110.3 + np.array([[-half], [half]]) - AGES, abs=1e-10)
