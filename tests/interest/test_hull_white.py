"""The chosen chain, and the measure of a chain's gap, against Hull and White's model in continuous time."""

import warnings

import numpy as np
import pytest
from hull_white_model import CURVE, model_quantile, model_std, yearly_payments

import thiele as th
from thiele.errors import InputError, ThieleWarning
from thiele.interest.chains.hull_white import HullWhite


@pytest.mark.parametrize(
    ("a", "sigma", "first", "last"),
    [(0, 0.015, 1, 5), (0.01, 0.007, 1, 40), (0.01, 0.007, 37, 37), (0.05, 0.012, 30, 100), (1, 0.015, 1, 60)],
)
def test_the_chosen_chain_has_the_models_standard_deviation(a, sigma, first, last):
    chain = th.hull_white(CURVE, a, sigma, horizon=last)
    times = np.arange(first, last + 1.0)
    valued = yearly_payments(chain, first, last)
    assert valued.reserve == pytest.approx(CURVE.price(times).sum(), rel=1e-6)
    assert valued.std == pytest.approx(model_std(a, sigma, times), rel=0.01)
    assert chain.volatility(last) == pytest.approx(sigma, rel=0.02)


def chain_quantile(chain, times, paths=100_000):
    deflators = chain.paths(paths, times[-1], seed=2)["deflator"].to_numpy().reshape(paths, -1)
    return np.quantile(deflators[:, 1:].sum(axis=1), 0.995)


def test_the_gap_is_that_of_the_released_chain():
    """35,839 against 31,759 in the case that showed the fault, on another curve."""
    model, times = HullWhite(0.01, 0.007, 11), np.arange(1.0, 41)
    chain = model.chain(CURVE)
    gap = model.gap(chain, times, CURVE.price(times))
    assert gap.std == pytest.approx(yearly_payments(chain, 1, 40).std / model_std(0.01, 0.007, times) - 1, rel=0.03)
    assert gap.quantile == pytest.approx(
        chain_quantile(chain, times) / model_quantile(0.01, 0.007, times) - 1, abs=0.03
    )
    assert gap.quantile > 0.1


@pytest.mark.system
def test_the_chosen_chain_has_the_models_quantile():
    chain, times = th.hull_white(CURVE, 0.01, 0.007, horizon=40), np.arange(1.0, 41)
    assert chain.phases < 35
    assert chain_quantile(chain, times) == pytest.approx(model_quantile(0.01, 0.007, times), rel=0.015)


def test_given_phases_keep_the_ehrenfest_chain_and_warn_where_it_is_far_off():
    with pytest.warns(ThieleWarning, match="11 phases is far from Hull and White's model.*without `phases`"):
        chain = th.hull_white(CURVE, 0.01, 0.007, 11, horizon=40)
    assert chain.rates == pytest.approx(0.007 * 500**0.5 * np.linspace(-1, 1, 11))
    assert chain.intensities[3, [2, 4]] == pytest.approx([0.015, 0.035])
    with warnings.catch_warnings(action="error"):
        th.hull_white(CURVE, 0.1, 0.01, 11)


def test_the_released_default_stays_where_it_was_close():
    assert (th.hull_white(CURVE, 0.3, 0.01).intensities == th.hull_white(CURVE, 0.3, 0.01, 11).intensities).all()


def test_income_is_judged_by_its_low_quantile_and_a_trifle_not_at_all():
    model, times = HullWhite(0.01, 0.007, 11), np.arange(1.0, 41)
    chain = model.chain(CURVE)
    assert model.gap(chain, times, -CURVE.price(times)).quantile < -0.05
    assert model.gap(chain, np.array([1.0, 40.0]), np.array([1.0, -0.001])).excess < 1
    assert model.gap(chain, times, 0 * times).excess == 0


@pytest.mark.parametrize("a", [0, 1e-9, 0.1, 100])
def test_no_volatility_is_the_curve(a):
    with warnings.catch_warnings(action="error"):
        chain = th.hull_white(CURVE, a, 0.0)
    assert chain.price(20, at=10, phase=1) == pytest.approx(CURVE.price(20) / CURVE.price(10))


@pytest.mark.parametrize(("keys", "words"), [({"horizon": 0}, "`horizon` is 0"), ({"phases": 5}, "Leave out `phases`")])
def test_refusals(keys, words):
    with pytest.raises(InputError, match=words):
        th.hull_white(CURVE, 0.0, 0.01, **keys)
