"""The compiled equations beside plain versions of them, on seeded random models with every term in play."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import thiele as th

STATES, HORIZON, ORDER = ["a", "b", "c"], 3.0, 4


class Model:
    """Constant intensities, rates and gamma sums, under a chain of two phases. Matrices are by state and phase."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        mu, sums = random.uniform(0.05, 0.5, (3, 3)) * (1 - np.eye(3)), random.uniform(-2, 3, (3, 3))
        rates, short_rates, switching = random.uniform(-1, 1, 3), [0.01, 0.08], [[-0.3, 0.3], [0.5, -0.5]]
        jumps = [(j, k, f"{STATES[j]} -> {STATES[k]}") for j, k in np.argwhere(mu)]
        payments = [th.Payment("rate", state=state, rate=rate) for state, rate in zip(STATES, rates, strict=True)]
        payments += [
            th.Payment(
                "sum", transition=jump, amount=th.RandomAmount("gamma", mean=sums[j, k], shape=2), probability=0.7
            )
            for j, k, jump in jumps
        ]
        contract = th.Contract(STATES, [th.Transition(jump, mu[j, k]) for j, k, jump in jumps], payments)
        self.valuation = th.Valuation(contract, th.Policy(horizon=HORIZON), th.Chain(short_rates, switching))
        self.generator = np.kron(mu - np.diag(mu.sum(axis=1)), np.eye(2)) + np.kron(np.eye(3), switching)
        self.r, self.b = np.diag(np.tile(short_rates, 3)), np.diag(np.repeat(rates, 2))
        # The intensity times E[X^m] / m!.
        self.lumps = [np.kron(mu * 0.7 * (sums / 2) ** m * (m + 1), np.eye(2)) for m in range(ORDER + 1)]

    def moments(self):
        """The equation of the moments has constant coefficients, so its solution is a matrix exponential."""
        blocks = [[np.zeros((6, 6))] * (ORDER + 1) for _ in range(ORDER + 1)]
        for k in range(ORDER + 1):
            blocks[k][k] = self.generator - k * self.r
            for m in range(1, k + 1):
                blocks[k][k - m] = self.lumps[m] + self.b * (m == 1)
        series = expm(HORIZON * np.block(blocks))[::6, :6].sum(axis=1)
        return series * [math.factorial(k) for k in range(ORDER + 1)]


@pytest.fixture(params=range(3))
def model(request):
    return Model(request.param)


def test_kolmogorov_s_equation(model):
    plain = expm(HORIZON * model.generator)[0].reshape(3, 2).sum(axis=1)
    np.testing.assert_allclose(model.valuation.state_probabilities([HORIZON]).iloc[0], plain, rtol=1e-7)


def test_thiele_s_equation(model):
    assert model.valuation.moments(1)[1] == pytest.approx(model.moments()[1], rel=1e-7)


def test_hattendorff_s_equation(model):
    _, first, second, *_ = model.moments()
    assert model.valuation.variance_sources().to_numpy().sum() == pytest.approx(second - first**2, rel=1e-6)


def test_the_equations_of_the_raw_and_the_central_moments(model):
    raw = model.moments()
    central = [sum(math.comb(k, m) * raw[m] * (-raw[1]) ** (k - m) for m in range(k + 1)) for k in range(2, ORDER + 1)]
    np.testing.assert_allclose(model.valuation.moments(ORDER), raw[1:], rtol=1e-6)
    np.testing.assert_allclose(model.valuation.moments(ORDER, central=True).iloc[1:], central, rtol=1e-6)
