"""What the tests of the stresses share: one way to value a policy alone and in a book, and closed forms."""

import math
import warnings
from dataclasses import replace
from unittest import mock

import pytest
from books import value
from models import force

import thiele as th
from thiele.regulation.solvency2 import capital

DELTA, TERM = 0.02, 10
TEN_YEARS = th.Policy(horizon=TERM)
DEATH = th.Transition("in -> dead", 0.002, risk="mortality")
COVER = th.Payment("death", transition="in -> dead", amount=100_000)
PREMIUMS = th.Payment("premiums", state="in", rate=-500)


def annuity(decay, years=TERM):
    return -math.expm1(-decay * years) / decay


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-6)


def term(*transitions, payments=(COVER, PREMIUMS)):
    return th.Contract(["in", "dead", "out"], [DEATH, *transitions], payments)


def alone(contract, policy=TEN_YEARS, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", th.ThieleWarning)
        return th.Valuation(contract, policy, force(DELTA)).solvency2(**settings)


def in_book(contract, policy=TEN_YEARS, rows=None, **settings):
    """By default, of two halves of the policy."""
    rows = rows or {"id": ["a", "b"], "count": [0.5, 0.5]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", th.ThieleWarning)
        return value(contract, rows, force(DELTA), policy, variance=False).solvency2(**settings)


def revalued(*arguments, **settings):
    """A book whose capital cannot be projected, so that each stress is a valuation of its own."""
    with mock.patch.object(capital, "future_capital", side_effect=th.InputError("it is not wanted")):
        result = in_book(*arguments, **settings)
    return replace(result, warnings=tuple(text for text in result.warnings if "not wanted" not in text))


each_way = pytest.mark.parametrize("solvency", [alone, in_book, pytest.param(revalued, marks=pytest.mark.system)])


def is_warned(result, words):
    return any(words in warning for warning in result.warnings)
