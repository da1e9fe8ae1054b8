"""The simulation against the solver of the moments, on seeded contracts that read the time in state everywhere."""

import numpy as np
import pandas as pd
import pytest

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

STATES = ["well", "sick", "care", "dead"]
RECOVERY = th.Lookup(
    pd.DataFrame({"age": [0, 0, 0, 52, 52], "years": [0, 14 / 365.25, 1, 0, 0.6], "rate": [30, 2, 0.3, 1.5, 0.2]}),
    keys=["age", "years"],
)
CURVE = th.Curve([1, 3, 10], np.exp(-np.array([0.02, 0.1, 0.4])))
TECHNICAL = th.Basis(th.GivenInterest(force=0.01), scale={"refund": 0})
CHAIN = th.Chain([0.0, 0.08], [[0, 0.6], [0.4, 0]], [0.3, 0.7])


def random_valuation(seed, technical=TECHNICAL):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def some(*options):
        return [option for option in options if random.random() < 0.4]

    short, long = pick("0.25", "91/365.25", "0.4"), pick("1", "1.7", "2")
    amount = pick(
        "1", "1.2**floor(time_in_state)", f"where(time_in_state < {long}, 2, 1)", "1 + time_in_state * (1 + r)"
    )
    when = pick(
        f"time_in_state > {short}", f"time_in_state >= {short} and time_in_state < {long}", "time_in_state < t / 2"
    )
    recovery = pick("0.2 + 3*exp(-2*time_in_state)", "recovery(age - time_in_state, time_in_state)", "time_in_state")
    transitions = [
        th.Transition("well -> sick", pick("0.4", "0.2 + 0.5*exp(-time_in_state)", "0.3 + 3*r")),
        th.Transition("sick -> well", recovery),
        th.Transition("sick -> care", 0.3, factor=pick(None, None, "1 + time_in_state")),
        th.Transition([f"{state} -> dead" for state in STATES[:3]], pick("0.05", "0.05 + 0.1*exp(-time_in_state)")),
        *some(
            th.Transition("sick -> care", probability=0.6, at=f"time_in_state == {long}"),
            th.Transition("care -> well", probability="0.3*exp(-time_in_state)", frequency=pick(1, 4)),
            th.Transition("well -> care", probability=0.3, at="age == 52", when=f"time_in_state > {short}"),
        ),
    ]
    payments = [
        th.Payment("income", state=["sick", "care"], rate=amount, when=when, frequency=pick(None, 12)),
        *some(
            th.Payment("premiums", state="well", rate=-0.3, frequency=4),
            th.Payment("pension", state="care", rate=amount, frequency=2, timing="arrears"),
            th.Payment("review", state="sick", amount=amount, at=f"time_in_state == {short}", probability=0.7),
            th.Payment("return", transition="sick -> well", amount=amount, when=when),
            th.Payment(
                "visits",
                state="sick",
                arrivals="exp(-time_in_state)",
                amount=th.RandomAmount("gamma", mean=amount, shape=2),
            ),
            th.Payment("guarantee", state="dead", rate=0.5, when=f"time_in_state < {long}"),
            th.Payment("funeral", transition="care -> dead", amount=2, frequency=1),
            th.Payment("refund", transition="well -> dead", amount="0.5 * technical('sick', 'income')"),
        ),
    ]
    bases = {"technical": technical} if payments[-1].product == "refund" else {}
    contract = th.Contract(STATES, transitions, payments, lookups={"recovery": RECOVERY}, bases=bases)
    start = pick({}, {"state": "sick", "time_in_state": pick(0.1, 0.25, 0.75)}, {"time_in_state": 2})
    policy = th.Policy(age=pick(50, 50.3), duration=pick(0, 3.4), horizon=pick(3, 4.5), **start)
    by_stay = th.GivenInterest(force="0.02 + 0.02 * min(time_in_state, 1)")
    return th.Valuation(contract, policy, pick(th.GivenInterest(force=0.03), CURVE, CHAIN, CHAIN, by_stay))


def standard_gaps(valuation, paths, **origin):
    """Of the simulated mean and variance from the solver's, in standard errors."""
    mean = valuation.moments(1, **origin)[1]
    _, variance, _, fourth = valuation.moments(4, central=True, **origin)
    law = valuation.distribution(paths=paths, **origin)
    assert law.method == "simulation"
    return (law.mean() - mean) / (variance / paths) ** 0.5, (law.var() - variance) / (
        (fourth - variance**2) / paths
    ) ** 0.5


@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.system) for seed in (0, 1, *range(3, 16)))])
def test_the_simulation_has_the_solvers_moments(seed):
    origin = {"time": 1.0, "state": "sick"} if seed % 4 == 3 else {}
    assert np.abs(standard_gaps(random_valuation(seed), 8000, **origin)).max() < 4


@pytest.mark.system
def test_a_basis_that_reads_its_own_reserve_settles_where_two_meshes_take_turns(monkeypatch):
    """The refund is not in the reserve that it reads, so to leave it out of the basis changes nothing."""
    monkeypatch.setattr("thiele.solvers.semi_markov.setup._MOST_ROUNDS", 8)
    with_refund = th.Basis(th.GivenInterest(force=0.01))
    assert random_valuation(31, with_refund).mean == pytest.approx(random_valuation(31).mean, rel=1e-6)


def test_the_grid_and_a_long_series_refuse_by_name_and_a_short_one_has_the_moments():
    transitions = [th.Transition("well -> sick", 2), th.Transition("sick -> well", "1 + time_in_state")]
    contract = th.Contract(STATES[:2], transitions, [th.Payment("income", state="sick", rate=1)])
    valuation = th.Valuation(contract, th.Policy(horizon=5), th.GivenInterest(force=0.03))
    for method, order in [("grid", None), ("jacobi", 5), ("hermite", 20)]:
        with pytest.raises(th.InputError, match=r"does not support `time_in_state`.*simulation"):
            valuation.distribution(method, order=order)
    for method in ("jacobi", "hermite"):
        series = valuation.distribution(method, paths=2000)
        assert (series.mean(), series.std()) == pytest.approx((valuation.mean, valuation.std), rel=0.01)
