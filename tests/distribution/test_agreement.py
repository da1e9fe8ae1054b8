"""Moments, grid and simulation share only the process, and must agree."""

import numpy as np
import pytest
from distribution.hard_models import HARD
from distribution.random_models import random_valuation

pytestmark = pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")

LEVELS = np.array([0.05, 0.5, 0.95, 0.995])
PATHS = 50_000


def largest_atom(distribution):
    return distribution.atoms["probability"].to_numpy().max(initial=0.0)


def assert_agree(valuation, **origin):
    grid = valuation.distribution(levels=LEVELS, **origin)
    simulation = valuation.distribution("simulation", levels=LEVELS, paths=PATHS, **origin)
    mean = valuation.moments(1, **origin).iloc[0]
    _, variance, _, fourth = valuation.moments(4, central=True, **origin)
    std = variance**0.5
    assert not grid.warnings
    assert grid.mean() == pytest.approx(mean, abs=0.001 * std)
    assert grid.var() == pytest.approx(variance, rel=0.005)
    assert simulation.mean() == pytest.approx(mean, abs=4 * std / PATHS**0.5)
    assert simulation.var() == pytest.approx(variance, abs=4 * ((fourth - variance**2) / PATHS) ** 0.5)

    # In probabilities, since the sampling error of a quantile next to a gap is far from normal.
    noise, slack = 4 * np.sqrt(LEVELS * (1 - LEVELS) / PATHS), 0.005 * std
    assert (simulation.cdf(grid.ppf(LEVELS) + slack) >= LEVELS - noise).all()
    assert (simulation.cdf(grid.ppf(LEVELS) - slack) <= LEVELS + noise).all()
    gaps = np.abs(grid.expected_shortfall(LEVELS) - simulation.expected_shortfall(LEVELS))
    assert (gaps <= 4 * simulation.summary()["expected_shortfall_error"] + slack).all()
    largest = largest_atom(grid)
    assert largest_atom(simulation) == pytest.approx(largest, abs=4 * (largest / PATHS) ** 0.5 + 5e-4)


@pytest.mark.parametrize("seed", range(29, 50))
def test_random_models(seed):
    assert_agree(random_valuation(seed))


@pytest.mark.parametrize(("seed", "time", "state"), [(0, 1, "a"), (11, 2, "a"), (13, 0.6, "a"), (4, 1.25, "b")])
def test_from_a_later_time(seed, time, state):
    assert_agree(random_valuation(seed), time=time, state=state)


@pytest.mark.parametrize("name", HARD)
def test_hard_models(name):
    assert_agree(HARD[name]())
