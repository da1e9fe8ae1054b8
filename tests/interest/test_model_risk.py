"""Fits that are as good share the reserve, and not the variance."""

import numpy as np
import pytest
from models import FORTY, pension

from thiele import Curve, Valuation
from thiele.interest.built_chain import BuiltChain
from thiele.interest.chains.chain import on_curve
from thiele.interest.chains.hull_white import hull_white
from thiele.interest.model_risk import Measure

pytestmark = pytest.mark.filterwarnings("ignore:The curve ends at 30 years")


@pytest.fixture(scope="module")
def alternatives(default_fit):
    return default_fit.alternatives()


def valued(interest):
    return Valuation(pension(0.1), FORTY, interest)


def test_the_alternatives_are_as_good_and_on_several_ladders(default_fit, alternatives, denmark):
    assert len(alternatives) == 6
    assert len({chain.rates.tobytes() for chain in alternatives}) >= 3
    for chain, again in zip(alternatives, default_fit.alternatives(), strict=True):
        errors = 1e4 * (on_curve(chain, None).zero_rate(denmark.maturities) - denmark.zero_rate(denmark.maturities))
        assert np.sqrt(np.mean(errors**2)) <= default_fit.rms_yield_error_bp + 1
        assert np.array_equal(chain.intensities, again.intensities)


def test_the_reserve_is_the_same_for_all_exact_fits(fit, default_fit, alternatives, denmark):
    poor, scaled = fit(denmark, rates=[0.0, 0.03], starts=1), fit(denmark, phases=3, time_scale="power", starts=1)
    chains = [default_fit.chain, *alternatives, poor.chain, scaled.chain, hull_white(denmark, 0.1, 0.01)]
    # The first moment by the joint process, which does not lean on the curve's own prices.
    firsts = [valued(chain).moments(2)[1] for chain in chains]
    assert firsts == pytest.approx([valued(denmark).mean] * len(chains), rel=1e-6)


def test_the_standard_deviation_is_not(default_fit, denmark):
    own = valued(default_fit.chain).std
    risk = BuiltChain(default_fit.chain, default_fit).model_risk(Measure(own, lambda chain: valued(chain).std))
    deviations = [own, *(other["std"] for other in risk["fits"])]
    assert (risk["lowest"], risk["highest"]) == (min(deviations), max(deviations))
    assert risk["highest"] > 1.02 * risk["lowest"] > 1.02 * valued(denmark).std
    assert "[swaptions]" in risk["note"]


def test_a_flat_curve_fitted_by_one_phase_still_has_risky_alternatives(fit):
    years = np.arange(1.0, 31)
    found = fit(Curve(years, 0.97**years), phases=1)
    assert found.volatility == 0
    assert max(chain.volatility() for chain in found.alternatives()) > 0.001


def test_a_stated_chain_has_no_range(denmark):
    assert BuiltChain(hull_white(denmark, 0.1, 0.01)).model_risk(Measure(1.0, lambda chain: 1.0)) is None
