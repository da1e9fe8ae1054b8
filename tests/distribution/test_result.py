import json
import pickle

import numpy as np
import pytest
from distribution.hard_models import ANNUITY, one_life
from hypothesis import given
from hypothesis import strategies as st

import thiele as th
from thiele.solvers.distribution.estimate import Estimate
from thiele.solvers.distribution.law import Law
from thiele.solvers.distribution.result import Distribution


@pytest.fixture(scope="module")
def mixed():
    """Half is uniform on (0, 4), with 0.3 on the value 1 and 0.2 on 6."""
    law = Law(np.array([0.0, 4.0]), np.array([0.5]), np.array([1.0, 6.0]), np.array([0.3, 0.2]))
    return Distribution(Estimate("grid", law, np.array([0.5]), np.zeros((2, 1)), "refinement", std=1.0))


@pytest.fixture(scope="module")
def annuity():
    return one_life(ANNUITY, mortality=0.1)


def test_the_functions_of_a_mixed_law(mixed):
    x = [-np.inf, 0.5, 1, 5, 6, np.inf]
    assert mixed.cdf(x) == pytest.approx([0, 0.0625, 0.425, 0.8, 1, 1])
    assert mixed.sf(x) == pytest.approx(1 - mixed.cdf(x))
    assert mixed.pdf(x) == pytest.approx([0, 0.125, 0.125, 0, 0, 0])
    assert mixed.ppf([0, 0.125, 0.3, 0.55, 0.8, 0.81, 1]) == pytest.approx([0, 1, 1, 2, 4, 6, 6])
    assert mixed.expected_shortfall([0, 0.3, 0.8, 1]) == pytest.approx([2.5, (0.125 + 0.375 * 2.5 + 1.2) / 0.7, 6, 6])
    assert (mixed.mean(), mixed.var()) == pytest.approx((2.5, 8 / 3 + 7.5 - 6.25))


def test_shapes_follow_the_argument(mixed):
    assert isinstance(mixed.ppf(0.5), float)
    assert mixed.expected_shortfall(np.full((2, 3), 0.5)).shape == (2, 3)
    assert np.isnan([mixed.cdf(np.nan), mixed.sf(np.nan), mixed.pdf(np.nan)]).all()
    with pytest.raises(th.InputError, match=r"is 99\.5"):
        mixed.ppf(99.5)


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(0, 30), st.floats(0.01, 1)), min_size=1, max_size=8))
def test_overlapping_blocks_keep_their_mean_and_quantiles_invert(blocks):
    low, width, mass = np.array(blocks, dtype=float).T
    law = Law.of_blocks(low, low + width, mass, np.empty(0), np.empty(0))
    levels = np.linspace(0.01, 0.99, 21)
    assert law.mean_and_variance()[0] == pytest.approx(np.average(low + width / 2, weights=mass), abs=1e-9)
    assert (law.cdf(law.ppf(levels) + 1e-9) >= levels - 1e-7).all()
    assert (law.cdf(law.ppf(levels) - 1e-3) < levels).all()


@pytest.mark.filterwarnings("ignore::thiele.ThieleWarning")
@pytest.mark.parametrize("method", ["grid", "simulation", "jacobi", "hermite"])
@pytest.mark.parametrize("levels", [[0.9, 0.1], []])
def test_the_block_is_strict_json_and_survives_pickling(annuity, method, levels):
    found = annuity.distribution(method, levels=levels, paths=5000)
    block = found.to_dict()
    assert json.loads(json.dumps(block, allow_nan=False)) == pickle.loads(pickle.dumps(found)).to_dict()
    assert block["quantiles"] == found.summary()["quantile"].tolist() == found.ppf(levels).tolist()


def test_the_plot_shows_an_atom_as_a_step(annuity):
    block = annuity.distribution().to_dict()
    plot, (atom,) = block["plot"], block["atoms"]
    assert np.diff(np.array(plot["cdf"])[np.array(plot["x"]) == atom["value"]]) == pytest.approx([atom["probability"]])
    assert np.trapezoid(plot["density"], plot["density_x"]) == pytest.approx(1 - atom["probability"], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("gird", {}, "Did you mean 'grid'"),
        ("grid", {"levels": [99.5]}, "between 0 and 1"),
        ("grid", {"levels": [1]}, "between 0 and 1"),
        ("grid", {"levels": ["high"]}, "between 0 and 1"),
        ("grid", {"time": 21}, "time"),
        ("simulation", {"paths": 0}, "outputs.paths"),
        ("simulation", {"seed": -1}, "outputs.seed"),
        ("hermite", {"order": 61}, "from 1 to 60"),
        ("jacobi", {"jacobi": {"alfa": 1}}, "Did you mean 'alpha'"),
        ("jacobi", {"jacobi": {"beta": -1}}, "above -1"),
        ("jacobi", {"jacobi": {"lower": 3, "upper": 2}}, "not below"),
    ],
)
def test_bad_requests_say_what_to_change(annuity, method, options, message):
    with pytest.raises(th.InputError, match=message):
        annuity.distribution(method, **options)
