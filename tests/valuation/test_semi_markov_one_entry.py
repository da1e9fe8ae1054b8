"""Where the time of entry is sure, the time in state is an ordinary clock, and the Markov solver must agree.

The thresholds fall on dates of payment and on the valuation, where the side from which a condition is read matters.
"""

import numpy as np
import pytest
from models import force

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

CHAIN = th.Chain([0.01, 0.06], [[-0.3, 0.3], [0.4, -0.4]], [0.5, 0.5])
WEEKS_13 = 91 / 365.25


def twins(seed):
    """The same policy with `time_in_state`, and with a Markov clock: a claim in payment, or a pension from 65."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    short, long, so_far = pick(0.25, WEEKS_13, 0.5), pick(1, 2), pick(0, 0.25, WEEKS_13, 0.5, 1, 0.75)
    when = pick(f"u >= {short}", f"u > {short}", f"{short} <= u < {long}", f"u <= {long}", f"u < {long}")
    amount = pick("1", "1.1**floor(u)", f"where(u < {long}, 2, 1)", "1 + u")
    dates = pick({}, {"frequency": 12}, {"frequency": 4, "timing": "arrears"}, {"frequency": 1})
    recovery = pick("0.2 + 3 * exp(-2 * u)", "where(u < 14 / 365.25, 50, 0.4)", "0.3 + 0.1 * floor(u)")
    review = pick({"at": f"u == {long}"}, {"at": f"u >= {short}"}, {"frequency": 2, "when": when})
    is_pension, at = seed % 2, pick(f"u == {short}", f"u == {long}", "u == 0", "u == floor(u)")
    option = pick(when, f"u > {long}", f"u < {short}")
    age, duration, interest = pick(64, 63.75, 64.3, 65), pick(0, 2, 1.25), pick(force(0.03), CHAIN)

    def valuation(clock, time_in_state):
        transitions = [
            th.Transition("active -> paid", probability=0.9, at="age == 65"),
            th.Transition("paid -> over", recovery, risk="recovery"),
            th.Transition("paid -> over", probability=0.3, **review),
            th.Transition("paid -> over", 0.1, when=option, risk="lapse"),
            th.Transition(["active -> dead", "paid -> dead"], 0.05, risk="mortality"),
        ]
        payments = [
            th.Payment("income", state="paid", rate=amount, when=when, **dates),
            th.Payment("sum", state="paid", amount=amount, at=at),
            th.Payment("guarantee", transition=["paid -> dead", "paid -> over"], amount=amount, when=when),
        ]
        contract = th.Contract(["active", "paid", "over", "dead"], transitions, payments, formulas={"u": clock})
        start = {} if is_pension else {"state": "paid", "time_in_state": time_in_state}
        return th.Valuation(contract, th.Policy(age=age, duration=duration, horizon="68 - age", **start), interest)

    return valuation("time_in_state", so_far), valuation("age - 65" if is_pension else f"t + {so_far}", 0)


@pytest.mark.parametrize("seed", range(8))
def test_moments_cash_flows_and_the_projection(seed):
    timed, markov = twins(seed)
    np.testing.assert_allclose(timed.moments(4), markov.moments(4), rtol=1e-5)
    np.testing.assert_allclose(timed.cash_flows(), markov.cash_flows(), rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(timed.projection(), markov.projection(), rtol=1e-6, atol=1e-7)


@pytest.mark.system
@pytest.mark.parametrize("seed", range(4))
def test_solvency2(seed):
    timed, markov = (each.solvency2() for each in twins(seed))
    np.testing.assert_allclose(timed.projection(), markov.projection(), rtol=1e-5, atol=1e-6)
    assert timed.risk_margin == pytest.approx(markov.risk_margin, rel=1e-5)
