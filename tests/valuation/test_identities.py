"""Identities that hold on any model, tried on random ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import CHAIN, FORTY, MAKEHAM, force, income_cover, life, pension

import thiele as th
from thiele.valuation.policy import priced_policy_of

STATES = ["a", "b", "c"]
seeds = st.integers(0, 10**6)


def random_valuation(seed):
    """Three states, every kind of payment, and interest by state or by a chain with an uncertain start."""
    random = np.random.default_rng(seed)

    def size():
        return round(random.uniform(-3, 3), 2)

    jumps = ["a -> b", "b -> a", "a -> c", "b -> c"]
    transitions = [th.Transition(jump, f"{random.uniform(0.01, 0.5)} * 1.05**t * (1 + abs(r))") for jump in jumps]
    payments = [
        th.Payment("rate", state=["a", "b"], rate=f"{size()} + r", when=f"age < {random.uniform(30, 40)}"),
        th.Payment("dated", state="a", rate=size(), frequency=2, timing=str(random.choice(["advance", "arrears"]))),
        th.Payment("dated", state="b", amount=size(), at="duration == 3", probability=0.6),
        th.Payment("sums", transition=["a -> b", "b -> c"], amount=size(), probability=random.uniform()),
        th.Payment("sums", transition="a -> c", amount=size(), frequency=1),
        th.Payment("claims", state="b", arrivals=0.7, amount=th.RandomAmount("gamma", mean=size(), shape=2)),
    ]
    duration = random.uniform(0, 2)
    policy = th.Policy(age=30 + duration, duration=duration, horizon=f"{random.integers(4, 9)} - duration")
    interest = th.Chain(random.uniform(-0.02, 0.1, 2), random.uniform(0, 1, (2, 2)), [0.3, 0.7])
    if seed % 3 == 0:
        interest = force({state: f"{random.uniform(-0.02, 0.1)} + t / 500" for state in STATES})
    return th.Valuation(th.Contract(STATES, transitions, payments), policy, interest)


def near(expected):
    return pytest.approx(expected, rel=2e-6, abs=1e-7)


@given(seeds)
def test_the_parts_sum_to_the_whole(seed):
    valuation = random_valuation(seed)
    assert valuation.product_means().sum() == near(valuation.mean)
    assert valuation.covariance().to_numpy().sum() == near(valuation.variance)
    assert valuation.covariance(subsets={"a": "a", "rest": ["b", "c"]}).to_numpy().sum() == near(valuation.variance)
    assert valuation.variance_sources().to_numpy().sum() == near(valuation.variance)
    assert valuation.cash_flows(discounted=True).sum().to_numpy() == near(valuation.product_means().to_numpy())
    assert valuation.partial_moments(3).sum(axis=1).to_list() == near([1, *valuation.moments(3)])
    central = valuation.partial_moments(3, central=True).sum(axis=1)
    assert central.to_list() == near([1, *valuation.moments(3, central=True)])


@given(seeds, st.sampled_from([0.0, 1.3]), st.sampled_from(["a", "b"]))
def test_raw_and_central_equations_agree(seed, time, state):
    valuation = random_valuation(seed)
    raw = [1, *valuation.moments(5, time=time, state=state)]
    expected = [sum(math.comb(k, j) * raw[j] * (-raw[1]) ** (k - j) for j in range(k + 1)) for k in range(1, 6)]
    assert valuation.moments(5, central=True, time=time, state=state).to_list() == pytest.approx(expected, 1e-5, 1e-6)


@given(seeds)
def test_joint_moments_expand_a_power_of_a_sum(seed):
    valuation = random_valuation(seed)
    terms = [math.comb(3, k) * valuation.joint_moment({"rate": k, "sums": 3 - k}) for k in range(4)]
    assert sum(terms) == pytest.approx(valuation.moments(3, products=["rate", "sums"])[3], 1e-5, 1e-5)
    assert valuation.joint_moment({"rate": 1, "sums": 1}, central=True) == near(valuation.covariance().iloc[0, 2])


@pytest.mark.parametrize("seed", range(4))
def test_the_generating_function_is_the_series_of_the_moments(seed):
    valuation = random_valuation(seed)
    series = 1 + sum(moment * 0.05**k / math.factorial(k) for k, moment in valuation.moments(25).items())
    assert valuation.mgf(0.05) == near(series)
    assert valuation.laplace(dict.fromkeys(["rate", "dated", "sums", "claims"], -0.05)) == near(series)


@given(seeds)
def test_a_shorter_horizon_is_the_payments_up_to_it(seed):
    valuation = random_valuation(seed)
    case = priced_policy_of(valuation).case
    short = th.Valuation(case.contract, replace(case.policy, horizon="3 - duration"), case.interest)
    means, covariance = valuation.by_horizon([short.horizon, valuation.horizon])
    assert means.to_list() == near([short.mean, valuation.mean])
    assert np.diagonal(covariance) == near([short.variance, valuation.variance])


@given(st.floats(20, 80), st.floats(1, 30))
def test_temporary_plus_deferred_is_whole_life(age, term):
    whens = {"temporary": f"t < {term}", "deferred": f"t >= {term}", "whole": None}
    payments = [th.Payment(name, state="alive", rate=1, frequency=4, when=when) for name, when in whens.items()]
    policy = th.Policy(age=age, horizon="130 - age")
    means = th.Valuation(life(*payments, mortality=MAKEHAM), policy, CHAIN).product_means()
    assert means["temporary"] + means["deferred"] == pytest.approx(means["whole"], rel=1e-7)


@given(st.floats(0, 100))
def test_with_no_interest_a_whole_life_sum_of_one_is_worth_one(age):
    contract = life(th.Payment("sum", transition="alive -> dead", amount=1), mortality=MAKEHAM)
    valuation = th.Valuation(contract, th.Policy(age=age, horizon="135 - age"), force(0))
    assert valuation.mean == pytest.approx(1, abs=1e-7)
    assert valuation.variance == pytest.approx(0, abs=1e-7)


def test_the_discrete_recursion_tends_to_the_continuous_one_at_first_order():
    valuation = th.Valuation(income_cover(), th.Policy(horizon=10), force(0.05))
    errors = [valuation.discrete_variance(n).loc[(0, "healthy"), "variance"] - valuation.variance for n in (8, 16, 32)]
    assert [errors[0] / errors[1], errors[1] / errors[2]] == pytest.approx([2, 2], rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_recursion_equals_the_differential_equation_where_all_is_paid_on_dates(seed):
    case = priced_policy_of(random_valuation(seed)).case
    dated = [payment for payment in case.contract.payments if payment.frequency or payment.at]
    valuation = th.Valuation(replace(case.contract, payments=dated), case.policy, case.interest)
    table = valuation.discrete_variance()[["reserve", "variance"]]
    assert table.to_numpy() == near(valuation.reserves(table.index.unique("time"))[table.columns].to_numpy())


def test_lives_share_the_interest_risk():
    """The variance per life of a huge group is that of the expected cash flow, valued as a certain payment."""
    contract = life(th.Payment("annuity", state="alive", rate=1))
    expected_flow = th.Contract(["on"], [], [th.Payment("flow", state="on", rate="exp(-0.02 * t)")])
    policy = th.Policy(horizon=30)
    valuation, shared = th.Valuation(contract, policy, CHAIN), th.Valuation(expected_flow, policy, CHAIN).variance
    margins = valuation.safety_margins(50, 0.975)
    assert margins.loc["total", "std"] ** 2 == near(shared + (valuation.variance - shared) / 50)
    assert margins.loc["annuity", "margin"] == near(1.959964 * margins.loc["annuity", "std"])


def test_joint_margins_hold_together_at_their_level():
    valuation = th.Valuation(pension(0.2), FORTY, force(0.03))
    margins = valuation.safety_margins(100, 0.95).drop("total")
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(3), valuation.covariance() / 100, 400_000)
    assert (draws <= margins["joint_margin"].to_numpy()).all(axis=1).mean() == pytest.approx(0.95, abs=1.5e-3)
    assert (draws <= margins["margin"].to_numpy()).mean(axis=0) == pytest.approx(0.95, abs=1.5e-3)
