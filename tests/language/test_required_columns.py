"""An empty cell is a fault where the row reads it: on a basis, at issue, on a date or through a reserve too."""

import pandas as pd
import pytest
from models import force

import thiele as th
from thiele.contracts.case import Case
from thiele.contracts.pricing import Pricing
from thiele.readers.policies.read import read_policies
from thiele.runs.opened_book import opened_book

STATES = ["paying", "free", "retired", "other"]
SIZE = "where(plan == 'a', 0.1, 0.2)"  # an empty cell would pass for the second


def bad_states(transition, other_rate=1, bases=(), at=None):
    payments = [th.Payment("fee", state=STATES, rate="1 - P"), th.Payment("other", state="other", rate=other_rate)]
    contract = th.Contract(STATES, [th.Transition("paying -> free", **transition)], payments, bases=dict(bases))
    case = Case(contract, th.Policy(horizon=5), force(0.03), pricing=Pricing(at=at))
    rows = pd.DataFrame({"state": ["paying", *STATES], "plan": ["a", None, None, None, None]})
    return [
        rows["state"][row]
        for row in sorted(opened_book(read_policies(rows, bad_rows="set aside"), case, "P", None).faults)
    ]


@pytest.mark.parametrize(
    ("transition", "keys", "expected"),
    [
        ({"probability": SIZE, "frequency": 1}, {}, ["paying"]),
        ({"probability": 0.1, "at": f"t == {SIZE}"}, {}, ["paying"]),
        ({"intensity": 0.1, "factor": SIZE}, {}, ["paying"]),
        ({"intensity": SIZE}, {"at": "issue"}, STATES),
        ({"intensity": 0.1}, {"other_rate": SIZE}, ["other"]),
        ({"intensity": 0.1, "factor": "reserve('other')"}, {"other_rate": SIZE}, ["paying", "other"]),
        ({"intensity": 0.1}, {"bases": {"technical": th.Basis(force(SIZE))}}, STATES),
    ],
)
def test_which_rows_need_a_value(transition, keys, expected):
    assert bad_states(transition, **keys) == expected
