"""The publishers' own files, against values read off them by other means."""

import numpy as np
import pytest

from thiele.errors import InputError
from thiele.readers.curves.read import read_curve
from thiele.readers.tables.read import read_improvement, read_table


def term_structures(folder, year):
    return folder / "curves" / f"EIOPA_RFR_{year}1231_Term_Structures.xlsx"


@pytest.mark.parametrize(
    ("year", "expected"),
    [
        (2014, [0.00062, 0.00723, 0.03702, 0.00903, 0.01723, 0.00499, 0.00713, 0.02238]),
        (2019, [-0.00421, 0.00113, 0.03326, 0.00183, 0.01113, 0.00078, 0.00103, 0.01782]),
        (2022, [0.03176, 0.03092, 0.03284, 0.03282, 0.04391, 0.02133, 0.03082, 0.03749]),
        # This month's saved shocks are wrong; the factors at ten years are 42% and 31%.
        (2024, [0.02236, 0.02267, 0.03097, 0.02497, 0.03267, 0.02267 * 0.69, 0.02257, 0.04067]),
    ],
)
def test_eiopa(public_data, year, expected):
    def rates(times=(10,), name="Euro", **keys):
        curve = read_curve(term_structures(public_data, year), name=name, valuation_date=f"{year}-12-31", **keys)
        return list(np.expm1(curve.zero_rate(times)))

    found = rates([1, 10, 150]) + rates(volatility_adjustment=True) + rates(shock="up") + rates(shock="down")
    assert found + rates(name="Denmark") + rates(name="United States") == pytest.approx(expected, abs=5.01e-6)


@pytest.mark.parametrize(("year", "ufr"), [(2014, 0.042), (2019, 0.039), (2022, 0.0345), (2024, 0.033)])
def test_smith_wilson_rebuilds_eiopa_s_tail(public_data, year, ufr):
    file, tail = term_structures(public_data, year), np.arange(21, 151)
    rebuilt, published = read_curve(file, name="Euro", ufr=ufr), read_curve(file, name="Euro")
    assert rebuilt.maturities[-1] == 20
    # The liquid rates are printed to 0.1 bp, which leaves the last forward rate uncertain by 2 bp.
    assert rebuilt.zero_rate(tail) == pytest.approx(published.zero_rate(tail), abs=0.5e-4)


def test_other_curves(public_data):
    folder = public_data / "curves"
    assert read_curve(folder / "dk_fsa_rfr.csv", date="2016-01-04").price(10) == pytest.approx(1.014596688544**-10)
    bank = read_curve(folder / "boe_glc_nominal_daily_current_month.xlsx", sheet="4. spot curve", date="2026-05-01")
    assert bank.zero_rate(10) == pytest.approx(0.050156686, abs=1e-9)
    prices = read_curve(folder / "us_treasury_par_2023.csv", date="2023-09-01").price(np.arange(1, 21) / 2)
    assert 2 * (1 - prices[-1]) / prices.sum() == pytest.approx(0.0418, abs=1e-12)
    keys = {"name": "Euro", "quote": "zero", "unit": "decimal", "compounding": "annual"}
    assert read_curve(folder / "eiopa_extract_curves_no_va.csv", **keys).price(10) == pytest.approx(1.0285**-10)
    with pytest.raises(InputError, match="Smith-Wilson parameters"):
        read_curve(folder / "EIOPA_RFR_20221231_Qb_SW.xlsx")


@pytest.mark.parametrize(
    ("file", "keys", "clocks", "q"),
    [
        ("soa_t17.xml", {}, (65,), 0.01145),
        ("soa_t17.csv", {}, (65, 0), 0.01145),
        ("soa_t1152.xml", {}, (40, 0), 0.00026),
        ("soa_t1152.csv", {}, (40, 0), 0.00026),
        ("soa_t1152.csv", {}, (65,), 0.00966),
        ("soa_t2585.xml", {}, (65,), 0.008106),
        ("soa_t1240.xml", {}, (65,), 0.05581),
        ("soa_t2360.xml", {}, (40,), 0.000937),
        ("soa_t2360.xml", {}, (61, 1), 0.008680),
        ("hmd_usa_mltper_1x1.txt", {"year": 2019}, (65,), 0.01613),
        ("dav2008t.csv", {"column": "H"}, (65,), 0.018832),
        ("dk_fsa_benchmark_doedelighed2012.csv", {"column": "Mænd", "kind": "force"}, (65,), -np.expm1(-0.009602)),
    ],
)
def test_tables(public_data, file, keys, clocks, q):
    assert -np.expm1(-read_table(public_data / "tables" / file, **keys).force(*clocks)) == pytest.approx(q, rel=1e-12)


def test_scales(public_data):
    folder = public_data / "tables"
    assert read_improvement(folder / "soa_t2583.xml").rates[65] == 0.015
    assert read_improvement(folder / "soa_t3610.xml").rates[65 - 20, 2020 - 1951] == -0.0025
    danish = read_improvement(folder / "dk_fsa_benchmark_levetidsforbedringer2012.csv", column="Maend")
    assert danish.rates[65] == 0.022291
