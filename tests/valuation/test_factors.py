"""Factors on jumps, beside the same contracts written with made-up states, and beside integrals."""

import numpy as np
import pytest
from scipy.integrate import quad

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore:The horizon ends a period")

CHAIN = th.Chain([0.01, 0.06], [[-0.3, 0.3], [0.4, -0.4]], [0.5, 0.5])
FLAT = th.GivenInterest(force=0.03)


def pair(seed, interest=CHAIN):
    """A conversion with a constant factor; and the same with the reduced benefits typed in."""
    random = np.random.default_rng(seed)
    factor, mu, share = random.uniform(0.2, 1.6), random.uniform(0.05, 0.3, 3), random.uniform(0.1, 0.4)

    def valuation(on_jump, typed):
        transitions = [
            th.Transition("paying -> dead", mu[0]),
            th.Transition("free -> dead", f"{mu[1]} + r"),
            th.Transition("paying -> free", mu[2], **on_jump),
            th.Transition("paying -> free", probability=share, frequency=2, **on_jump),
        ]
        payments = [th.Payment("bonus", transition="paying -> free", amount=0.3)]
        for state, size in (("paying", 1.0), ("free", typed)):
            payments += [
                th.Payment("cover", transition=f"{state} -> dead", amount=th.RandomAmount("gamma", mean=size, shape=3)),
                th.Payment("pension", state=state, rate=size, frequency=1, timing="arrears"),
                th.Payment("expenses", state=state, rate=0.2),
            ]
        return th.Valuation(
            th.Contract(["paying", "free", "dead"], transitions, payments), th.Policy(horizon=3), interest
        )

    return valuation({"factor": factor, "factor_products": ["bonus", "cover", "pension"]}, 1.0), valuation({}, factor)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "figure",
    [
        lambda v: v.moments(6),
        lambda v: v.moments(6, central=True),
        lambda v: v.covariance(),
        lambda v: v.covariance(subsets={"before": "paying", "after": "free"}),
        lambda v: v.by_horizon([1, 2.2, 3])[1],
        lambda v: v.cash_flows(),
        lambda v: v.cash_flows(discounted=True),
        lambda v: v.variance_sources(),
        lambda v: v.partial_moments(2, until=2),
        lambda v: v.count_moments(3),
        lambda v: v.safety_margins(100)["std"],
        lambda v: v.sums_at_risk([0.25, 1])[["paying -> free", "paying -> free (on dates)"]],
        lambda v: v.mgf({"cover": -0.4, "pension": 0.3, "expenses": 0.5}),
    ],
)
def test_a_constant_factor_is_the_contract_with_reduced_benefits(seed, figure):
    with_factor, typed = pair(seed)
    np.testing.assert_allclose(figure(with_factor), figure(typed), rtol=2e-6, atol=1e-9)


def conversion(**keys):
    transitions = [th.Transition("paying -> free", 0.2, **keys)]
    payments = [th.Payment("sum", state=["paying", "free"], amount=1, at="t == 4")]
    return th.Valuation(th.Contract(["paying", "free"], transitions, payments), th.Policy(horizon=4), FLAT)


def test_a_factor_is_taken_at_the_time_of_the_jump():
    valuation = conversion(factor="t / 4")

    def expected(function):
        converted = quad(lambda t: 0.2 * np.exp(-0.2 * t) * function(t / 4 * np.exp(-0.12)), 0, 4)[0]
        return converted + np.exp(-0.8) * function(np.exp(-0.12))

    np.testing.assert_allclose(valuation.moments(5), [expected(lambda u, k=k: u**k) for k in range(1, 6)], rtol=1e-7)
    assert valuation.mgf(3) == pytest.approx(expected(lambda u: np.exp(3 * u)), rel=1e-7)


def test_a_factor_is_read_only_where_the_jump_can_happen():
    mean = quad(lambda t: 0.2 * np.exp(-0.2 * t) * np.log(3 - t), 0, 2)[0] + np.exp(-0.4)
    assert conversion(factor="log(3 - t)", when="t < 2").mean == pytest.approx(mean * np.exp(-0.12), rel=1e-7)


@pytest.mark.parametrize("factor", ["1 / (4 - t)", "1 / (2 - t)", "0 / (t - t)", "1 / (t - t)"])
def test_a_factor_without_a_finite_value_is_refused(factor):
    with pytest.raises(th.InputError, match=r"transitions\[1\].factor: the factor of 'paying -> free' is .*`when`"):
        _ = conversion(factor=factor).mean


def test_the_factors_of_several_jumps_multiply():
    """The life returns to `a` at the end of each year, and that halves the rate."""
    transitions = [
        th.Transition("a -> b", probability=1, frequency=2),
        th.Transition("b -> a", probability=1, frequency=2, factor=0.5),
    ]
    contract = th.Contract(["a", "b"], transitions, [th.Payment("rate", state=["a", "b"], rate=1)])
    valuation = th.Valuation(contract, th.Policy(horizon=4), th.GivenInterest(force=0))
    np.testing.assert_allclose(valuation.cash_flows()["rate"], [1, 0.5, 0.25, 0.125])
    assert valuation.mgf(0.5) == pytest.approx(np.exp(0.5 * 1.875))


def test_what_has_no_method_with_a_factor_is_refused_by_name():
    with pytest.raises(th.InputError, match="the recursion does not support factors"):
        conversion(factor=0.5).discrete_variance()
    contract = th.Contract(["a", "b"], [th.Transition("a -> b", 1, factor=2)], [th.Payment("rate", state="b", rate=1)])
    with pytest.raises(th.InputError, match="an infinite horizon does not support factors"):
        _ = th.Valuation(contract, th.Policy(horizon="inf"), FLAT).mean
