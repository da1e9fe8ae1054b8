"""Simulated paths and exact fans, against the chain's closed forms and each other."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import thiele as th
from thiele.errors import InputError
from thiele.interest.chains.chain import dynamics_of
from thiele.interest.chains.future_rates import rate_fan
from thiele.interest.chains.martingale import MartingaleTest
from thiele.interest.chains.paths import PathRequest, simulate
from thiele.interest.chains.time_scale import TimeScale

CURVE = th.Curve([1, 10, 100], np.exp([-0.02, -0.3, -3.5]))
RATES, INTENSITIES = [-0.02, 0.03, 0.09], [[0, 0.4, 0.1], [0.3, 0, 0.2], [0.05, 0.5, 0]]
CHAINS = {
    "plain": th.Chain(RATES, INTENSITIES, [0.2, 0.0, 0.8]),
    "exact": th.Chain(RATES, INTENSITIES, exact=CURVE),
    "scaled": th.Chain(RATES, INTENSITIES, exact=CURVE, time_scale=TimeScale("power", 0.3, 8.0, 0.03)),
    "absorbed": th.Chain(RATES, [[0, 0.4, 0], [0, 0, 0.2], [0, 0, 0]]),
}
each_chain = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)


def by_date(paths, column):
    return paths[column].to_numpy().reshape(paths["path"].max(), -1)


@each_chain
def test_deflated_prices_are_martingales_with_the_stated_errors(chain):
    request, core = PathRequest(20_000, 12.5, 2, 3, [7]), dynamics_of(chain)
    test = MartingaleTest(core, request)
    for block in simulate(core, request):
        test.add(block)
    paths = chain.paths(20_000, 12.5, frequency=2, seed=3, terms=[7])
    last = paths[paths["time"] == 12.5]
    assert test.times.tolist() == [*range(1, 13), 12.5]
    for means, drawn in zip(test.means(), [last["deflator"], last["deflator"] * last["price_7"]], strict=True):
        assert means.prices == pytest.approx(chain.price(test.times + means.term))
        assert np.abs(means.scores).max() < 3.5
        assert means.means[-1] == pytest.approx(drawn.mean())
        assert means.standard_errors[-1] == pytest.approx(drawn.sem(), rel=0.03)


@each_chain
def test_the_deflator_is_the_integral_of_the_short_rate_and_prices_are_the_chains(chain):
    paths = chain.paths(5, 12, frequency=366, terms=[2.5])
    rates = by_date(paths, "short_rate")
    assert -np.log(by_date(paths, "deflator")[:, -1]) == pytest.approx(rates[:, :-1].sum(axis=1) / 366, abs=1e-3)
    for line in paths[::2500].to_dict("records"):
        wanted = chain.price(line["time"] + 2.5, at=line["time"], phase=line["phase"])
        assert line["price_2.5"] == pytest.approx(wanted, rel=1e-9)


def test_a_path_depends_only_on_the_seed_and_its_number():
    chain = CHAINS["scaled"]
    few, many = chain.paths(1003, 4, seed=9), chain.paths(2100, 6, frequency=4, seed=9, terms=3)
    same = many[(many["path"] <= 1003) & many["time"].isin(range(5))].drop(columns="price_3")
    pd.testing.assert_frame_equal(few, same.reset_index(drop=True), rtol=1e-13)
    assert not few.equals(chain.paths(1003, 4, seed=10))
    assert (by_date(many, "deflator")[:1000] != by_date(many, "deflator")[1000:2000]).any()


def test_one_phase_is_the_curve():
    paths = th.Chain([0.0], [[0]], exact=CURVE).paths(2, 3)
    assert paths["deflator"].to_numpy() == pytest.approx(CURVE.price(paths["time"]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"count": 0}, "`count` is 0"),
        ({"count": 2.5}, "whole number"),
        ({"years": float("nan")}, "`years` has the value nan"),
        ({"frequency": 400}, "`frequency` is 400"),
        ({"seed": -1}, "`seed` is -1"),
        ({"terms": [5, 5.0]}, "repeat"),
        ({"terms": ["10Y"]}, "`terms` has the value"),
        ({"count": 10**8}, "Lower `count`"),
        ({"years": 100, "frequency": 366}, "Lower `count`"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(InputError, match=words):
        CHAINS["plain"].paths(**{"count": 10, "years": 5} | keys)


def test_a_chain_that_jumps_without_end_is_refused():
    with pytest.raises(InputError, match="may jump over"):
        th.Chain([0.0, 0.1], [[0, 1e6], [1e6, 0]]).paths(1, 5)


@each_chain
def test_the_fan_holds_the_quantiles_of_the_paths(chain):
    fan, paths = rate_fan(dynamics_of(chain), 50.0), chain.paths(4000, 6, terms=[10])
    drawn = {"short_rate": by_date(paths, "short_rate"), "zero_rate": -np.log(by_date(paths, "price_10")) / 10}
    for name, rates in drawn.items():
        for level, quantiles in zip(fan["levels"], fan[name][:, :7], strict=True):
            assert (rates < quantiles - 1e-9).mean(axis=0).max() < level + 0.03
            assert (rates <= quantiles + 1e-9).mean(axis=0).min() > level - 0.03
    assert fan["zero_forward"][5] == pytest.approx(chain.zero_rate(15, at=5))


def test_the_fan_of_a_fine_ladder_is_hull_and_whites():
    a, sigma, t = 0.1, 0.01, 22
    chain = th.hull_white(CURVE, a, sigma, 101, horizon=5)
    fan = rate_fan(dynamics_of(chain), 50.0)
    mean = CURVE.forward_rate(t) + (sigma * np.expm1(-a * t) / a) ** 2 / 2
    normal = norm(mean, sigma * np.sqrt(-np.expm1(-2 * a * t) / (2 * a))).ppf(fan["levels"])
    assert fan["short_rate"][:, t] == pytest.approx(normal, abs=0.6 * np.diff(chain.rates)[0])
