"""The compiled equations against their plain version, on long-term care with two states that read the time in state."""

import numpy as np
import pytest
from models import force
from plain_stays import Plain

import thiele as th

pytestmark = pytest.mark.filterwarnings("error::thiele.ThieleWarning")

STATES = ["well", "home", "care", "dead"]
LAWS = {
    ("well", "home"): lambda t, time_in_state: 0.1 + 0.01 * t,
    ("home", "well"): lambda t, time_in_state: 0.2 + 3 * np.exp(-2 * time_in_state),
    ("home", "care"): lambda t, time_in_state: 0.3 + 0.5 * np.exp(-time_in_state),
    ("care", "home"): lambda t, time_in_state: 0.1 + 0.7 / (1 + time_in_state),
    ("care", "dead"): lambda t, time_in_state: 0.2 + 0.4 * np.exp(-3 * time_in_state),
}
PAYMENTS = [
    th.Payment("premiums", state="well", rate=-0.3),
    th.Payment("at home", state="home", rate="1.03**floor(time_in_state)", when="time_in_state >= 0.25"),
    th.Payment("in care", state="care", rate=2, frequency=4, when="time_in_state >= 0.5"),
    th.Payment("funeral", transition="care -> dead", amount=1, when="time_in_state < 1"),
]
CELLS = 12


@pytest.fixture(scope="module")
def plain():
    return Plain(
        states=STATES,
        intensities=LAWS,
        sums={("care", "dead"): lambda t, stay: 1.0 * (stay < 1)},
        rates={"well": lambda t, stay: -0.3, "home": lambda t, stay: 1.03 ** np.floor(stay) * (stay >= 0.25)},
        in_advance={"care": lambda t, stay: 0.5 * (stay >= 0.5)},
        frequency=4,
        force=0.03,
        horizon=2,
    ).extrapolated(CELLS, order=4)


def care(state, time_in_state):
    contract = th.Contract(STATES, [th.Transition(" -> ".join(jump), law) for jump, law in LAWS.items()], PAYMENTS)
    return th.Valuation(contract, th.Policy(age=70, horizon=2, state=state, time_in_state=time_in_state), force(0.03))


@pytest.mark.parametrize(("state", "years"), [("well", 0), ("home", 0.25), ("care", 0.5)])
def test_four_moments_and_the_cash_flows_of_a_life_at_a_threshold(plain, state, years):
    valuation, expected = care(state, years), plain[state][1:, 0, round(CELLS * years)]
    np.testing.assert_allclose(valuation.moments(4), expected, rtol=1e-6)
    assert valuation.cash_flows(discounted=True).to_numpy().sum() == pytest.approx(expected[0], rel=1e-6)


def test_later_reserves_by_time_in_state(plain):
    reserves = care("well", 0).reserves([0.5, 13 / 12], time_in_state=[0, 0.25, 1])["reserve"]
    expected = [plain[state][1, round(CELLS * t), round(CELLS * years)] for t, state, years in reserves.index]
    np.testing.assert_allclose(reserves, expected, rtol=1e-6)
