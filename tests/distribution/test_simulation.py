import math
import tracemalloc

import numpy as np
import pytest
from distribution.hard_models import ANNUITY, ASSURANCE, DEATH, claims, one_life, one_state
from models import CHAIN, force
from scipy import stats

import thiele as th
from thiele.interest.chains.time_scale import TimeScale
from thiele.solvers.distribution.start import find_start
from thiele.solvers.simulation.monte_carlo import simulate
from thiele.solvers.simulation.tally import Tally
from thiele.valuation.policy import priced_policy_of

LEVELS = np.linspace(0.01, 0.99, 50)


@pytest.fixture(scope="module")
def start():
    return find_start(
        priced_policy_of(one_life(ANNUITY, ASSURANCE, age=70, horizon=10, interest=CHAIN)).solver, 0.0, None
    )


def test_the_seed_alone_decides_the_result(start):
    one, three, other = (simulate(start, 100_000, seed, threads) for seed, threads in ((1, 1), (1, 3), (2, 1)))
    assert np.array_equal(one.figures(LEVELS), three.figures(LEVELS))
    assert not np.array_equal(one.figures(LEVELS), other.figures(LEVELS))


def test_jump_times_are_exact():
    # Without interest the annuity is the lifetime, whose law is Gompertz's.
    valuation = one_life(ANNUITY, mortality="0.01 * exp(0.5 * t)", horizon=20, interest=force(0))
    found = valuation.distribution("simulation", paths=400_000)
    x = np.linspace(0, 14, 500)
    distance = np.abs(found.cdf(x) - stats.gompertz(0.02, scale=2).cdf(x)).max()
    assert distance * 400_000**0.5 < stats.kstwobign.ppf(0.999)
    assert found.pdf([4, 8]) == pytest.approx(stats.gompertz(0.02, scale=2).pdf([4, 8]), rel=0.04)


def test_standard_errors_match_the_scatter_between_seeds():
    valuation = one_life(ASSURANCE, mortality=0.3, horizon=40)
    runs = np.array(
        [valuation.distribution("simulation", levels=[0.3], paths=4000, seed=s).summary() for s in range(80)]
    )
    assert runs[:, 0, ::2].std(axis=0) == pytest.approx(runs[:, 0, 1::2].mean(axis=0), rel=0.25)


def test_an_atom_is_found_among_other_values():
    atoms = one_life(ANNUITY, mortality=0.1).distribution("simulation", paths=100_000).atoms
    assert atoms["value"].tolist() == pytest.approx([-math.expm1(-0.6) / 0.03], rel=1e-10)
    assert atoms["probability"].tolist() == pytest.approx([math.exp(-2)], abs=0.004)


def test_a_random_amount_at_the_horizon():
    payment = th.Payment("sum", state="open", amount=th.RandomAmount("exponential", mean=1), at="t == 3")
    found = one_state(payment, horizon=3, interest=force(0.1)).distribution("simulation", time=3, paths=50_000)
    assert found.cdf(stats.expon.ppf(LEVELS)) == pytest.approx(LEVELS, abs=0.01)


def test_memory_does_not_grow_with_the_paths():
    start = find_start(priced_policy_of(one_life(ASSURANCE)).solver, 0.0, None)
    simulate(start, 100, 0)
    tracemalloc.start()
    simulate(start, 3_000_000, 0, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12e6  # the values alone would take 24e6 bytes


def test_too_few_paths_are_reported():
    with pytest.warns(th.ThieleWarning) as caught:
        one_life(th.Payment("sum", transition=DEATH, amount=1), mortality=1e-8).distribution("simulation", paths=1000)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "at least 4,000 paths" in messages
    assert "miss rare large values" in messages


def test_an_endless_simulation_is_refused():
    with pytest.raises(th.InputError, match="too many to simulate"):
        claims(100, 1).distribution("simulation", paths=10**9)


@pytest.mark.parametrize("time_scale", [None, TimeScale("gompertz", -0.1, 5.0)])
@pytest.mark.parametrize("pace", [0.01, 1.0])
def test_changes_of_phase_give_the_moments(pace, time_scale):
    changes = pace * np.array([[0, 30, 10], [5, 0, 45], [60, 20, 0]])
    valuation = one_life(ANNUITY, mortality=1e-9, interest=th.Chain([0.0, 0.1, 0.2], changes, time_scale=time_scale))
    found = valuation.distribution("simulation", paths=20_000)
    assert found.mean() == pytest.approx(valuation.mean, abs=4 * valuation.std / 20_000**0.5)
    assert found.std() == pytest.approx(valuation.std, rel=4 / 40_000**0.5)


def test_the_tally_keeps_atoms_apart_from_the_rest():
    random, atoms = np.random.default_rng(0), np.array([-1.0, 0.0, 0.3, 0.7, 2.0])
    values = random.permutation(np.append(random.normal(size=9000), np.repeat(atoms, 200)))
    tally = Tally(0.0, 1 / 64, 1e-9, values[:2000])
    tally.add(values)
    law = tally.law()
    assert law.cdf(atoms + 1e-8) - law.cdf(atoms - 1e-8) == pytest.approx(np.full(5, 0.02), abs=1e-6)
    assert law.mean_and_variance() == pytest.approx((values.mean(), values.var()), abs=1e-5)
