"""The run file's kinds of chain, their block of results, and chain.json."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from thiele import Chain, Curve, InputError
from thiele.interest.chains.chain import dynamics_of
from thiele.interest.curves.curve import ShiftedCurve
from thiele.interest.curves.models import G2, Svensson, Vasicek
from thiele.interest.curves.smith_wilson import smith_wilson
from thiele.interest.model_risk import Measure
from thiele.readers.run_file.chain_keys import ChainSettings
from thiele.readers.run_file.curve_model_keys import CurveModelSettings

SAMPLE = Path(__file__).with_name("chain-format-1.json")
CURVE = Curve([1, 4, 10], [1.002, 0.95, 0.8])
MARKOV = {"kind": "markov", "rates": [0.01, 0.05], "intensities": [[9, 0.3], [0.1, 9]]}


def build(curve, folder=SAMPLE.parent, **keys):
    return TypeAdapter(ChainSettings).validate_python(keys).build(curve, folder)


@pytest.mark.parametrize(
    "keys",
    [
        MARKOV,
        MARKOV | {"exact": True},
        {"kind": "hull-white", "mean_reversion": 0.1, "volatility": 0.01},
        {"kind": "fitted", "phases": 3, "starts": 2},
        {"kind": "fitted", "rates": [0.02, 0.05], "exact": False, "time_scale": "gompertz", "starts": 1},
    ],
    ids=str,
)
def test_a_saved_chain_gives_the_same_results(denmark, tmp_path, keys):
    built = build(denmark, **keys)
    built.save(tmp_path / "chain.json")
    again = build(None, tmp_path, kind="saved", file="chain.json")
    assert json.dumps(again.to_dict(), allow_nan=False) == json.dumps(built.to_dict())
    assert again.warnings == built.warnings
    measure = Measure(0.01, Chain.volatility)
    assert again.model_risk(measure) == built.model_risk(measure)
    times = np.linspace(0, 90, 50)
    assert np.array_equal(dynamics_of(again.chain).short_rates(times), dynamics_of(built.chain).short_rates(times))
    assert [path.name for path in tmp_path.iterdir()] == ["chain.json"]


@pytest.mark.parametrize(
    "curve",
    [
        ShiftedCurve(CURVE, 0.01),
        smith_wilson(CURVE, 0.033),
        Vasicek(0.02, 0.04, 0.2, 0.01),
        G2(-0.01, 0.013, [0.4, 0.2], [0.03, 0.03], -0.9),
        Svensson([0.03, -0.02, 0.01, 0.02], [1.5, 9]),
    ],
    ids=lambda curve: type(curve).__name__,
)
def test_every_kind_of_curve_is_saved_with_its_chain(curve, tmp_path):
    Chain([0.02], [[0]], exact=curve).save(tmp_path / "chain.json")
    times = [0.3, 6.5, 200.0]
    assert Chain.load(tmp_path / "chain.json").price(times) == pytest.approx(curve.price(times), rel=1e-13)


def test_the_block_of_a_fit(denmark):
    block = build(denmark, kind="fitted", rates=[0.01, 0.03], starts=1).to_dict()
    assert block["poor_fit"] is True
    assert block["fit_table"]["price"] == denmark.prices.tolist()
    assert max(map(abs, block["fit_table"]["error_bp"])) == block["max_yield_error_bp"]
    assert sum(block["phase_table"]["time_share"]) == pytest.approx(1)
    assert {"rates", "intensities", "initial", "rho", "log_likelihood", "converged", "iterations"} <= set(block)


def test_format_1_keeps_opening():
    built = build(None, kind="saved", file=SAMPLE.name)
    assert built.chain.price(10.0) == pytest.approx(0.7)
    assert built.chain.exact.date == datetime.date(2003, 12, 31)
    assert (built.chain.time_scale.parameter, built.calibration.iterations) == (0.1, 40)


def test_a_saved_chain_beside_another_curve_is_flagged_or_shifted():
    assert "not built on this run's [curve]" in build(CURVE, kind="saved", file=SAMPLE.name).warnings[-1]
    shifted = build(CURVE, kind="saved", file=SAMPLE.name, exact=True)
    assert shifted.chain.price(10.0) == pytest.approx(0.8)
    assert not shifted.warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "format 2"),
        ('"format": 1,', '"format": 1', "line 3.*not JSON"),
        ('"format": 1,', "", "not a saved chain"),
        ('"initial"', '"initail"', "Did you mean 'initial'"),
        ('"initial": [1.0, 0.0],', "", "lacks the key 'initial'"),
        ("[0.1, -0.1]", "[-0.1, 0.1]", "phase 2 to phase 1"),
        ('"type": "prices"', '"type": "price"', "Did you mean 'prices'"),
        ('"converged": true', '"converged": 1', "damaged"),
        ('"parameter": 0.1', '"parameter": NaN', "not finite"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "edited.json"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"edited\.json.*{message}"):
        Chain.load(path)


def test_damaged_settings_of_a_fit_are_refused_by_name(tmp_path):
    stored = json.loads(SAMPLE.read_text())
    stored["fit"]["settings"]["colour"] = "red"
    (tmp_path / "edited.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"edited\.json.*damaged"):
        build(None, tmp_path, kind="saved", file="edited.json")


def test_a_missing_file_or_curve_is_refused():
    with pytest.raises(InputError, match="no such file"):
        build(None, kind="saved", file="absent.json")
    with pytest.raises(InputError, match="needs a curve"):
        build(None, kind="fitted")


def test_rates_that_may_be_in_percent_are_doubted():
    assert "Rates are decimals" in build(None, **MARKOV | {"rates": [1, 5]}).warnings[0]
    svensson = {"model": "svensson", "beta": [3, -2, 1, 2], "tau": [1.5, 9]}
    models = TypeAdapter(CurveModelSettings)
    with pytest.raises(ValidationError, match="may be in percent"):
        models.validate_python(svensson)
    assert models.validate_python(svensson | {"unit": "percent"}).build().forward_rate(0.0) == pytest.approx(0.01)
