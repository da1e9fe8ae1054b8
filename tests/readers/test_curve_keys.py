"""A key that is given is obeyed or refused, on every route through the reader."""

import math

import pytest

from thiele.errors import InputError
from thiele.readers.curves.keys import CurveKeys
from thiele.readers.curves.read import read_curve

pytestmark = pytest.mark.filterwarnings("ignore::thiele.errors.ThieleWarning")

ZERO = {"quote": "zero", "unit": "percent", "compounding": "annual"}
DOWN = "term,rate\n1,2.125\n2,2.5\n5,3.5\n"
EIOPA_SHEET = "menu,Euro\n,EUR_31_12_2022_SWP_LLP_2_EXT_40_UFR_3.45\nLLP,2\nUFR,3.45\nalpha,0.1\n1,0.01\n2,0.02\n"

# Each route is a file and the keys that read it.
ROUTES = {
    "zero": (DOWN, ZERO),
    "forward": (DOWN, ZERO | {"quote": "forward"}),
    "instantaneous": (DOWN, {"quote": "instantaneous", "unit": "percent"}),
    "par": (DOWN, ZERO | {"quote": "par"}),
    "par with coupons": (DOWN, {"quote": "par", "unit": "percent", "frequency": 1}),
    "price": ("term,price\n1,0.98\n2,0.95\n", {}),
    "percent signs": ("term,rate\n1,2.5%\n2,3.5%\n", ZERO),
    "dates as maturities": ("maturity,price\n2023-12-31,0.98\n2024-12-31,0.95\n", {}),
    "tenors across": ("Date,1Y,2Y\n2022-12-31,2.5,3.5\n", ZERO),
    "codes across": ("Date,SVENY01,SVENY02\n2022-12-31,2.5,3.5\n", {}),
    "codes down": ("id,rate\nUS1Y,2.5\nUS2Y,3.5\n", ZERO),
    "no header": ("1,2.5\n2,3.5\n", ZERO),
    "long form": ("date,term,rate\n2022-12-31,1,2.5\n2022-12-31,2,3.5\n", ZERO),
    "sdmx": ("DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nSR_1Y,2022-12-31,2.5\nSR_2Y,2022-12-31,3.5\n", {}),
    "bonds": ("maturity,coupon (%),price\n1,2.5,99\n2,3.5,98\n", {"frequency": 1}),
    "dated bonds": (
        "date,maturity,coupon,frequency,clean price\n2022-12-31,2024-01-03,2.5%,1,99\n2022-12-31,2025-06-30,3%,1,98\n",
        {},
    ),
    "workbook": ([["term", "price"], [1, 0.98], [2, 0.95]], {}),
    "eiopa's sheet": (EIOPA_SHEET, {"name": "Euro"}),
    "eiopa's workbook": (None, {"name": "Euro"}),
}

# Values that are true of none of the files, and so must change the prices or be refused.
UNTRUE = {
    "sheet": ["Other"],
    "range": ["H9:K20"],
    "header_row": [40],
    "encoding": ["utf-16"],
    "name": ["Other"],
    "maturities": ["Other", 40, {"Other": 1}],
    "dates": ["Other", 40],
    "values": ["Other", 40],
    "coupons": ["Other"],
    "leave_out": ["Other"],
    "quote": ["price", "zero", "forward", "instantaneous", "par", "bond"],
    "unit": ["bp"],
    "compounding": ["quarterly"],
    "maturity_unit": ["months"],
    "frequency": [4],
    "volatility_adjustment": [True],
    "shock": ["up"],
    "ufr": [0.05],
    "credit_adjustment_bp": [10],
    "volatility_adjustment_bp": [30],
    "extrapolation": ["smith-wilson", "alternative"],
    "first_smoothing_point": [1],
    "weights": [{2: 1}],
    "ex_dividend_days": [7],
}
# These have tests of their own below.
OTHERS = {"file", "decimal", "date", "latest", "date_order", "clean", "alpha", "last_liquid_point", "convergence_point"}


@pytest.fixture(params=ROUTES)
def route(request, write, workbook, eiopa):
    """The route's name, and a function that gives prices for further keys, or None if they are refused."""
    contents, needed = ROUTES[request.param]
    if contents is None:
        file = eiopa()
    else:
        file = write(contents) if isinstance(contents, str) else workbook({"Rates": contents})

    def read(valuation_date="2022-12-31", **keys):
        try:
            return read_curve(file, valuation_date=valuation_date, **needed | keys)
        except InputError:
            return None

    assert read() is not None
    return request.param, read


def prices(curve):
    return curve and tuple(curve.price([0.5, 1, 2, 30, 80]))


def test_every_key_is_tried():
    assert UNTRUE.keys() | OTHERS == CurveKeys.model_fields.keys()


def test_an_untrue_key_changes_the_prices_or_is_refused(route):
    _, read = route
    usual = prices(read())
    tried = [(key, value) for key, values in UNTRUE.items() for value in values]
    idle = [(key, value) for key, value in tried if prices(read(**{key: value})) == usual]
    assert [key for key, _ in idle if key != "quote"] == []
    # One quote is the true one. The prices of bonds go by two.
    assert len(idle) == (2 if "bonds" in route[0] else 1)


@pytest.mark.parametrize("key", ["alpha", "last_liquid_point", "convergence_point"])
def test_the_keys_of_the_tail(route, key):
    _, read = route
    value = {"alpha": 0.7, "last_liquid_point": 1.5, "convergence_point": 8}[key]
    assert read(**{key: value}) is None
    assert prices(read(ufr=0.08, **{key: value})) != prices(read(ufr=0.08))


def test_the_keys_of_dates(route):
    name, read = route
    moved = read(date="2022-06-30")
    assert moved is None or str(moved.date) == "2022-06-30"
    is_dated = read(valuation_date="2023-01-02") is None
    assert (read(valuation_date="2023-01-02", latest=True) is not None) == is_dated
    has_dates = (is_dated and "eiopa" not in name) or name == "dates as maturities"
    assert (read(date_order="day-first") is not None) == has_dates


def test_clean_is_for_bonds(route):
    name, read = route
    assert (read(clean=False) is not None) == ("bonds" in name)
    if name == "dated bonds":
        assert prices(read(clean=False)) != prices(read(clean=True))


def test_a_decimal_comma_is_refused_for_text_with_points(route):
    name, read = route
    assert (read(decimal=",") is None) == ("workbook" not in name)


def test_instantaneous_rates_are_compounded_as_the_header_says(write):
    file = write("term,instantaneous forward (%) compounded annually\n0,5\n10,5\n")
    assert read_curve(file).price(10) == pytest.approx(1.05**-10)
    assert read_curve(file, compounding="continuous").price(10) == pytest.approx(math.exp(-0.5))


@pytest.mark.parametrize(("compounding", "price"), [("continuous", math.exp(-0.4)), ("annual", 1.04**-10)])
def test_par_rates_may_be_compounded_otherwise_than_their_coupons_are_paid(write, compounding, price):
    curve = read_curve(write("term,par (%)\n1,4\n10,4\n"), compounding=compounding, frequency=2)
    assert curve.price(10) == pytest.approx(price, rel=1e-12)


def test_keys_cannot_have_the_maturities_run_each_way(write):
    with pytest.raises(InputError, match="values has the maturities down a column, and maturities along a row"):
        read_curve(write(DOWN), maturities=1, values="rate")
