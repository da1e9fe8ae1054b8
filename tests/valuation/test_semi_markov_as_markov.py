"""A law that mentions the time in state, and ignores it, gives the figures of the Markov solver."""

from dataclasses import replace

import numpy as np
import pytest
from models import force, mentioning_time_in_state

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning", "error::RuntimeWarning")

STATES = ["a", "b", "c", "out"]


def random_contract(random, reserve):
    """Every kind of payment and of transition, a factor on some products, and a surrender value."""

    def size():
        return round(random.uniform(0.5, 3), 2)

    transitions = [
        th.Transition(jump, f"{random.uniform(0.05, 0.5)} * level * 1.05**t * (1 + abs(r))", risk=risk)
        for jump, risk in {
            "a -> b": "disability",
            "b -> a": "recovery",
            "a -> c": "mortality",
            "b -> c": "mortality",
        }.items()
    ]
    transitions += [
        th.Transition("a -> b", probability=random.uniform(0, 0.3), frequency=1),
        th.Transition("b -> a", probability=0.2, at="t == 1.3", factor=size(), factor_products=["rate", "claims"]),
        th.Transition("a -> out", 0.1, risk="lapse"),
    ]
    payments = [
        th.Payment("rate", state=["a", "b"], rate=f"{size()} + r", when=f"age < {random.uniform(32, 36)}"),
        th.Payment("premiums", state="a", rate="-P", frequency=2, timing=str(random.choice(["advance", "arrears"]))),
        th.Payment("sums", state="b", amount=size(), at="duration == 3", probability=0.6),
        th.Payment("sums", transition=["a -> b", "b -> c"], amount=size(), probability=random.uniform()),
        th.Payment("sums", transition="a -> c", amount=size(), frequency=1),
        th.Payment("sums", transition="a -> out", amount=f"0.8 * {reserve}('b', 'rate') + {reserve}('a', 'claims')"),
        th.Payment("claims", state="b", arrivals=0.7, amount=th.RandomAmount("gamma", mean=size(), shape=2)),
    ]
    bases = {"technical": th.Basis(force(0.01), parameters={"level": 1.2}, scale={"a -> out": 0})}
    return th.Contract(STATES, transitions, payments, parameters={"level": 1.0}, bases=bases)


def pair(seed, reserve="technical", **pricing):
    random = np.random.default_rng(seed)
    contract, duration = random_contract(random, reserve), random.uniform(0, 2)
    policy = th.Policy(age=30 + duration, duration=duration, horizon="4 - duration", state=STATES[seed % 2])
    interest = th.Chain(random.uniform(-0.02, 0.1, 2), random.uniform(0, 1, (2, 2)), [0.3, 0.7])
    if seed % 3 == 0:
        interest = force(f"{random.uniform(0, 0.06)} + t / 500")
    if not pricing:
        contract = replace(contract, parameters={**contract.parameters, "P": 1.0})
    timed = mentioning_time_in_state(contract), replace(policy, time_in_state=random.uniform(0, 3))
    return th.Valuation(*timed, interest, **pricing), th.Valuation(contract, policy, interest, **pricing)


def assert_alike(valuations, figure, within=1e-6):
    found, expected = (np.asarray(figure(each), dtype=float) for each in valuations)
    np.testing.assert_allclose(found, expected, rtol=within, atol=within / 10 * np.nanmax(np.abs(expected)))


@pytest.mark.parametrize("seed", range(3))
def test_a_random_contract(seed):
    valuations = pair(seed)
    assert_alike(valuations, lambda v: v.product_means())
    assert_alike(valuations, lambda v: v.reserves([0, 0.7, 1.3, v.horizon])["reserve"])
    assert_alike(valuations, lambda v: v.reserves([0.7], by_phase=True, time_in_state=[0, 2]), 1e-5)
    assert_alike(valuations, lambda v: v.state_probabilities([0.5, 1.3, 2, v.horizon]))
    assert_alike(valuations, lambda v: v.cash_flows())
    assert_alike(valuations, lambda v: v.cash_flows(discounted=True))
    assert_alike(valuations, lambda v: v.projection())
    assert_alike(valuations, lambda v: v.covariance(), 1e-5)
    assert_alike(valuations, lambda v: v.standardized_moments(4), 1e-5)
    assert_alike(valuations, lambda v: v.moments(3, time=0.4, state="b", products="claims"), 1e-5)
    assert_alike(valuations, lambda v: v.joint_moment({"rate": 2, "sums": 1}), 1e-5)
    assert_alike(valuations, lambda v: v.by_horizon([0, 1.3, 1.7])[1], 1e-5)
    assert valuations[0].accuracy["means"] <= valuations[0].accuracy["tolerance"] == pytest.approx(1e-6)


def test_its_own_reserve():
    valuations = pair(4, "reserve")
    assert_alike(valuations, lambda v: [v.mean, v.std])


@pytest.mark.parametrize("terms", [{"at": "issue"}, {"basis": "technical", "at": "valuation"}])
def test_the_premium(terms):
    assert_alike(pair(6, premium="P", **terms), lambda v: v.premium)


def test_scenarios_and_sensitivities():
    valuations = pair(3)
    scenarios = [th.Scenario("up", scale={"a -> b": 1.5}), th.Scenario("rates", curve_shift_bp=50)]
    assert_alike(valuations, lambda v: v.scenarios(scenarios))
    assert_alike(valuations, lambda v: th.sensitivities(v).loc[["parameter", "transition"], "derivative"], 1e-5)


def test_solvency_2_and_the_derivatives_to_the_curve():
    transitions = [
        th.Transition("a -> b", 0.1, risk="disability"),
        th.Transition("b -> a", 0.6, risk="recovery"),
        th.Transition(["a -> c", "b -> c"], "0.01 + t / 300", risk="mortality"),
        th.Transition("a -> out", 0.05, risk="lapse"),
    ]
    payments = [th.Payment("income", state="b", rate=10), th.Payment("premiums", state="a", rate=-2, frequency=1)]
    contract, policy = th.Contract(STATES, transitions, payments), th.Policy(age=50, horizon=4.5)
    curve = th.Curve([1, 3, 10], [0.99, 0.94, 0.78])
    valuations = [th.Valuation(each, policy, curve) for each in (mentioning_time_in_state(contract), contract)]

    def charges(valuation):
        found = valuation.solvency2()
        return [found.life, found.risk_margin, *found.modules.values]

    assert_alike(valuations, charges)
    assert_alike(valuations, lambda v: th.sensitivities(v).loc["maturity", "derivative"])
