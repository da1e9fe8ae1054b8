import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thiele.errors import InputError, ThieleWarning
from thiele.interest.curves.curve import Curve
from thiele.interest.curves.shocks import eiopa_shocked
from thiele.interest.curves.smith_wilson import smith_wilson
from thiele.readers.curves.read import read_curve


def yearly(curve, times=(1, 2, 3)):
    return np.expm1(curve.zero_rate(times))


@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        ({}, [-0.01, 0.02, 0.04]),
        ({"name": "czech republic"}, [0, 0.03, 0.05]),
        ({"name": "CZK", "volatility_adjustment": True}, [0.002, 0.032, 0.052]),
        ({"shock": "up"}, [0, 0.034, 0.0656]),
        ({"sheet": "Spot_NO_VA_shock_UP"}, [0, 0.034, 0.0656]),
        ({"shock": "down"}, [-0.01, 0.007, 0.0176]),
        ({"shock": "down", "volatility_adjustment": True}, [-0.008, 0.009, 0.0196]),
    ],
)
def test_countries_adjustment_and_shocks(eiopa, keys, rates):
    assert yearly(read_curve(eiopa(), **{"name": "Euro", **keys})) == pytest.approx(rates, abs=1e-14)


@pytest.mark.parametrize("written", ["31-12-2022", "2022-12-31"])
def test_the_date_is_checked(eiopa, written):
    file = eiopa(written)
    with pytest.raises(InputError, match="is of 2022-12-31, and valuation_date is 2023-12-31"):
        read_curve(file, name="Euro", valuation_date="2023-12-31")
    with pytest.warns(ThieleWarning, match="The curve is of 2022-12-31"):
        read_curve(file, name="Euro", valuation_date="2023-12-31", date="2022-12-31")


@pytest.mark.parametrize("member", ["EIOPA_RFR_20221231_Term_Structures.xlsx", "rfr/eiopa_rfr_term_structures.XLSX"])
def test_the_monthly_zip(eiopa, tmp_path, member):
    with zipfile.ZipFile(tmp_path / "month.ZIP", "w") as archive:
        archive.writestr("EIOPA_RFR_20221231_Qb_SW.xlsx", "other")
        archive.writestr(f"__MACOSX/._{member}", "litter")
        archive.write(eiopa(), member)
    assert yearly(read_curve(tmp_path / "month.ZIP", name="Euro"), 2) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("sheet", "content"), [("SW_Qb_no_VA", "Qb"), ("FS_Govts", "spreads"), ("VA_Currency_Weights", "portfolios")]
)
def test_the_other_workbooks_are_named(workbook, sheet, content):
    with pytest.raises(InputError, match=f"{content}.*Term_Structures"):
        read_curve(workbook({sheet: [["maturity", "price"], [1, 0.9]]}))


def test_keys_cannot_contradict_the_workbook(eiopa):
    with pytest.raises(InputError, match="Remove the key unit"):
        read_curve(eiopa(), name="Euro", unit="percent")


def test_shocks_on_any_curve():
    flat = Curve([1], [1 / 1.05])
    assert yearly(eiopa_shocked(flat, "up", [20, 90], [0.26, 0.1]), [1, 55, 100]) == pytest.approx([0.063, 0.06, 0.06])
    assert yearly(eiopa_shocked(flat, "down", [20, 90], [0.3, 0.2]), 55) == pytest.approx(0.0375)


@given(st.floats(-0.005, 0.04), st.floats(0.08, 0.5), st.floats(0.02, 0.05))
def test_smith_wilson_against_the_wilson_functions(level, alpha, ufr):
    liquid, times, omega = np.array([1.0, 2, 5, 10, 20]), np.array([20.5, 30, 60, 150]), np.log1p(ufr)
    prices = np.exp(-liquid * (level + 0.0002 * liquid))

    def wilson(t, u):
        low, high = np.minimum.outer(t, u), np.maximum.outer(t, u)
        return np.exp(-omega * np.add.outer(t, u)) * (alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low))

    weights = np.linalg.solve(wilson(liquid, liquid), prices - np.exp(-omega * liquid))
    curve = smith_wilson(Curve(liquid, prices), ufr, alpha=alpha)
    assert curve.price(times) == pytest.approx(np.exp(-omega * times) + wilson(times, liquid) @ weights, rel=1e-10)
    assert curve.price(liquid) == pytest.approx(prices, rel=1e-14)
    slope = np.log(curve.price(times - 1e-4) / curve.price(times + 1e-4)) / 2e-4
    assert curve.forward_rate(times) == pytest.approx(slope, abs=1e-9)


def test_the_default_speed_converges_to_one_basis_point(write):
    curve = read_curve(write("maturity,price\n10,0.9\n20,0.8\n"), ufr=0.033)
    assert np.log(1.033) - curve.forward_rate(60) == pytest.approx(1e-4, rel=1e-6)
