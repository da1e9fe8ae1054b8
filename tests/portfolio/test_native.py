"""Machine code gives what the interpreter gives."""

import numpy as np
import pandas as pd
import pytest
from books import EXACT, value
from models import CHAIN, force

import thiele as th
from thiele.solvers.batch.machine import loading, native

AGES = np.arange(20, 101)
CLOSED = th.Table(AGES, np.append(0.0005 + 0.00003 * 1.1 ** AGES[:-1], 1.0))
POLICIES = pd.DataFrame({"age": np.linspace(55, 99.3, 40), "duration": np.linspace(0, 9.7, 40), "amount": 1000.0})
PENSION = th.Payment("pension", state="alive", rate="amount * 1.02**t", frequency=12, when="age >= 60")
COVER = th.Payment("cover", transition="alive -> dead", amount="amount * max(sqrt(age) - 8, 0) / min(age, 80)")


@pytest.mark.parametrize(
    ("intensity", "payments", "interest"),
    [
        ("q(age)", [PENSION], EXACT),
        ("q(age)", [PENSION], force(0.03)),
        ("q(age) * (1 + max(r - 0.03, 0))", [PENSION, COVER], CHAIN),
    ],
)
def test_every_figure_is_the_interpreters(monkeypatch, intensity, payments, interest):
    contract = th.Contract(
        ["alive", "dead"], [th.Transition("alive -> dead", intensity)], payments, tables={"q": CLOSED}
    )
    translated, made = native.translated, []
    monkeypatch.setattr(native, "translated", lambda *parts: made.append(translated(*parts)) or made[-1])
    books = []
    for calls in (np.inf, 0):
        monkeypatch.setattr(loading, "_CALLS_WORTH_COMPILING", calls)
        books.append(value(contract, POLICIES, interest, th.Policy(horizon="104 - age")))
        assert any(any(one.addresses) for one in made) == (calls == 0)
    plain, fast = books
    pd.testing.assert_frame_equal(fast.policies, plain.policies, rtol=1e-12)
    np.testing.assert_allclose(fast.cash_flows(), plain.cash_flows(), rtol=1e-12)
