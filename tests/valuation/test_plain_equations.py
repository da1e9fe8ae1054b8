"""The compiled equations beside plain versions of them, on seeded random models with every term in play."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import thiele as th

pytestmark = pytest.mark.filterwarnings("ignore:The horizon ends a period")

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


class ModelWithOptions:
    """Two products. Every jump has a factor on one of them or on both, and shares leave at t = 1 and t = 2.

    The unknown is the joint series of the two present values, with the axes power, power, state and phase.
    """

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        off_diagonal = 1 - np.eye(3)
        self.mu, self.shares = random.uniform(0.05, 0.45, (2, 3, 3)) * off_diagonal
        self.sums, self.rates = random.uniform(-2, 3, (3, 3)), random.uniform(-1, 1, 3)
        self.factors = random.uniform(-0.5, 1.0, (3, 3))
        self.on_rates = random.integers(0, 2, (3, 3))  # whether the factor multiplies the rates, beside the sums
        self.r, self.switching = np.tile([0.01, 0.08], 3), np.kron(np.eye(3), [[-0.3, 0.3], [0.5, -0.5]])
        transitions = []
        payments = [th.Payment("rate", state=state, rate=rate) for state, rate in zip(STATES, self.rates, strict=True)]
        for j, k in np.argwhere(off_diagonal):
            jump = f"{STATES[j]} -> {STATES[k]}"
            factor = {"factor": self.factors[j, k], "factor_products": None if self.on_rates[j, k] else ["sum"]}
            dates = {"frequency": 1} if seed % 2 else {"at": "t == 1 or t == 2"}
            transitions.append(th.Transition(jump, self.mu[j, k], **factor))
            transitions.append(th.Transition(jump, probability=self.shares[j, k], **dates, **factor))
            amount = th.RandomAmount("gamma", mean=self.sums[j, k], shape=2)
            payments.append(th.Payment("sum", transition=jump, amount=amount, probability=0.7))
        chain = th.Chain([0.01, 0.08], self.switching[:2, :2])
        self.valuation = th.Valuation(th.Contract(STATES, transitions, payments), th.Policy(horizon=HORIZON), chain)

    def _of_jumps(self, sizes):
        """The matrix of: sum over k of size_jk (G_jk y_k - y_j)."""
        matrix = np.zeros((ORDER + 1, ORDER + 1, 6) * 2)
        for a, b in np.ndindex(ORDER + 1, ORDER + 1):
            matrix[a, b, :, a, b] -= np.kron(np.diag(sizes.sum(axis=1)), np.eye(2))
            for m in range(b + 1):
                lump = 0.7 * (self.sums / 2) ** m * (m + 1) if m else 1.0
                scaled = self.factors ** (a * self.on_rates + b - m)
                matrix[a, b, :, a, b - m] += np.kron(sizes * lump * scaled, np.eye(2))
        return matrix

    def joint_moments(self):
        slope = self._of_jumps(self.mu)
        for a, b in np.ndindex(ORDER + 1, ORDER + 1):
            slope[a, b, :, a, b] += self.switching - (a + b) * np.diag(self.r)
            if a:
                slope[a, b, :, a - 1, b] += np.diag(np.repeat(self.rates, 2))
        size = 6 * (ORDER + 1) ** 2
        year, date = expm(slope.reshape(size, size)), np.eye(size) + self._of_jumps(self.shares).reshape(size, size)
        series = (year @ date @ year @ date @ year)[::6, :6].sum(axis=1).reshape(ORDER + 1, ORDER + 1)
        factorials = [math.factorial(k) for k in range(ORDER + 1)]
        return series * np.outer(factorials, factorials)

    def moments(self):
        joint = self.joint_moments()
        return np.array([sum(math.comb(k, a) * joint[a, k - a] for a in range(k + 1)) for k in range(ORDER + 1)])


@pytest.fixture(params=range(4), scope="module")
def options(request):
    return ModelWithOptions(request.param)


def test_kolmogorov_s_equation_with_shares(options):
    year = expm(options.mu - np.diag(options.mu.sum(axis=1)))
    date = options.shares + np.diag(1 - options.shares.sum(axis=1))
    found = options.valuation.state_probabilities([HORIZON]).iloc[0]
    np.testing.assert_allclose(found, (year @ date @ year @ date @ year)[0], rtol=1e-7)
    found = options.valuation.transition_matrix(0.5, 1.5)
    half = expm((options.mu - np.diag(options.mu.sum(axis=1))) / 2)
    np.testing.assert_allclose(found, half @ date @ half, rtol=1e-7)


def test_thiele_s_equation_with_factors_and_shares(options):
    joint = options.joint_moments()
    assert options.valuation.moments(1)[1] == pytest.approx(options.moments()[1], rel=1e-7)
    np.testing.assert_allclose(options.valuation.cash_flows(discounted=True).sum(), [joint[1, 0], joint[0, 1]], 1e-7)


def test_hattendorff_s_equation_with_factors_and_shares(options):
    _, first, second, *_ = options.moments()
    assert options.valuation.variance_sources().to_numpy().sum() == pytest.approx(second - first**2, rel=1e-6)


def test_the_moments_with_factors_and_shares(options):
    raw, joint = options.moments(), options.joint_moments()
    central = [sum(math.comb(k, m) * raw[m] * (-raw[1]) ** (k - m) for m in range(k + 1)) for k in range(2, ORDER + 1)]
    np.testing.assert_allclose(options.valuation.moments(ORDER), raw[1:], rtol=1e-6)
    np.testing.assert_allclose(options.valuation.moments(ORDER, central=True).iloc[1:], central, rtol=1e-6)
    assert options.valuation.joint_moment({"rate": 2, "sum": 1}) == pytest.approx(joint[2, 1], rel=1e-6)
    covariance = options.valuation.covariance().loc["rate", "sum"]
    assert covariance == pytest.approx(joint[1, 1] - joint[1, 0] * joint[0, 1], rel=1e-6)


def test_the_transform_with_factors_and_shares(options):
    theta = 0.002
    series = sum(moment * theta**k / math.factorial(k) for k, moment in enumerate(options.moments()))
    assert options.valuation.mgf(theta) == pytest.approx(series, abs=1e-9)
