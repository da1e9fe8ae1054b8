"""What a curve's numbers mean: from the run file, the file's own words or a publisher's layout, but never a guess."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ...errors import InputError
from ...interest.curves import quotes
from ...interest.curves.bootstrap import bootstrap, par_bond
from ...interest.curves.quotes import PERIODS_A_YEAR, Compounding
from ...numerics.arrays import Floats
from ..files.grid import Grid
from ..files.headers import DIVISORS, UNIT_PHRASES, Unit
from ..files.keys import Choices
from .conventions import Conventions, stated_conventions
from .keys import FREQUENCIES, CurveKeys, Quote
from .points import Points
from .publishers import by_code, by_layout
from .series import Place, Series

# Rates above this are likelier in percent than decimals.
LARGEST_DECIMAL = 0.3
# No price of 1 is ever this large.
_LARGEST_PRICE = 10
_PHRASES = {
    "price": "zero-coupon prices",
    "zero": "zero rates",
    "forward": "forward rates, each for the period that ends at its maturity,",
    "instantaneous": "instantaneous forward rates, linear between maturities,",
    "par": "par rates, bootstrapped,",
}


@dataclass(frozen=True)
class Meaning:
    """`signed` values have percent signs, and were read as decimals. `sources` are who vouches for all this."""

    quote: Quote
    unit: Unit
    compounding: Compounding | None
    frequency: int | None
    signed: bool
    sources: tuple[str, ...]

    def note(self) -> str:
        unit = "in percent" if self.signed else UNIT_PHRASES[self.unit]
        how = f", with {self.compounding} compounding" if self.compounding else ""
        coupons = f", {self.frequency} coupon{'s' * (self.frequency > 1)} a year" if self.frequency else ""
        return f"The values are {_PHRASES[self.quote]} {unit}{how}{coupons}, according to {' and '.join(self.sources)}."

    def prices(self, maturities: Floats, values: Floats, deduction: float = 0.0) -> Floats:
        """The price of 1 at each maturity after 0. The `deduction`, a decimal, is first taken off each rate."""
        values, later = values / DIVISORS[self.unit] - deduction, maturities > 0
        if self.quote == "instantaneous":
            return quotes.instantaneous_prices(maturities, self._forces(values))[later]
        if self.quote == "forward" and not later.all():
            cure = 'Label each rate with the end of its period, or set quote = "instantaneous".'
            raise InputError("a forward rate has maturity 0", cure)
        if self.quote == "price" and not np.allclose(values[~later], 1, rtol=0, atol=1e-9):
            raise InputError(f"the price at maturity 0 is {values[0]:g} and not 1", "Check the keys quote and unit.")
        maturities, values = maturities[later], values[later]
        if self.quote == "price":
            return values
        if self.quote == "par":
            frequency = self.frequency or PERIODS_A_YEAR[self.compounding or ""]
            pairs = zip(maturities, self._coupons(values, frequency), strict=True)
            return bootstrap([par_bond(*pair, frequency) for pair in pairs]).prices
        assert self.compounding is not None
        convert = quotes.zero_prices if self.quote == "zero" else quotes.forward_prices
        return convert(maturities, values, self.compounding)

    def _forces(self, rates: Floats) -> Floats:
        """The same rates, compounded continuously."""
        if self.compounding in (None, "continuous"):
            return rates
        return -np.log(quotes.zero_prices(np.ones_like(rates), rates, self.compounding))

    def _coupons(self, rates: Floats, frequency: int) -> Floats:
        """Par rates, compounded as often as the coupons are paid."""
        if self.compounding in (None, "simple") or PERIODS_A_YEAR.get(self.compounding) == frequency:
            return rates
        return frequency * np.expm1(self._forces(rates) / frequency)


def has_percent_signs(grid: Grid, places: Sequence[Place], keys: CurveKeys) -> bool:
    """Whether the cells carry percent signs, which settle the unit. A key that says otherwise is refused."""
    if not grid.marked_as_shares(places):
        return False
    shown = "permille" if any(grid.cells[row][column].endswith("‰") for row, column in places) else "percent"
    # 3% shows percent, and is the decimal 0.03.
    if keys.unit not in (None, shown, "decimal"):
        keys.refuse(["unit"], "values whose percent signs state their unit")
    return True


def header_conventions(series: Series) -> Conventions:
    axis = series.axis
    return stated_conventions(" ; ".join([series.name, axis.label if axis.across else "", axis.about]), "the header")


def settle_meaning(grid: Grid, series: Series, points: Points, keys: CurveKeys) -> Meaning:
    """Each of quote, unit and compounding that is needed comes from the first source that states it."""
    values = points.values
    signs = Conventions("the percent signs", unit="decimal" if has_percent_signs(grid, points.places, keys) else None)
    given, header = Conventions("the keys", keys.quote, keys.unit, keys.compounding), header_conventions(series)
    title = stated_conventions(series.axis.header.title, "the title")
    sources = [signs, given, header, *_publisher(grid, series, values, keys), title]
    offers = _offers(values)
    settled = {key: found for key in offers if (found := next((s for s in sources if getattr(s, key)), None))}
    quote = settled["quote"].quote if "quote" in settled else None
    _refuse_idle_keys(quote, keys)
    if quote == "price":
        # Whatever a title says of the rates beside them.
        if values.max() < _LARGEST_PRICE and settled.get("unit") not in (signs, given):
            settled["unit"] = Conventions(settled["quote"].source, unit="decimal")
        settled.pop("compounding", None)
    if quote == "instantaneous" and settled.get("compounding", title) is title:
        settled["compounding"] = Conventions(settled["quote"].source, compounding="continuous")
    # Coupons say how a par rate is compounded, unless the user or the header says so outright.
    if quote == "par" and keys.frequency and not (given.compounding or header.compounding == "continuous"):
        settled.pop("compounding", None)
    needed = ["quote", "unit"] + ([] if quote == "price" or (quote == "par" and keys.frequency) else ["compounding"])
    if missing := [key for key in needed if key not in settled]:
        problem = f"nothing states the {' or the '.join(missing)} of values such as {values[0]:g}"
        raise grid.question(problem, {key: offers[key] for key in missing})
    unit, compounding = settled["unit"].unit, settled.get("compounding", Conventions()).compounding
    assert quote is not None and unit is not None
    if quote == "par" and not keys.frequency and compounding not in PERIODS_A_YEAR:
        raise grid.question("nothing states how often the par rates' coupons are paid", {"frequency": FREQUENCIES})
    if quote == "instantaneous" and compounding == "simple":
        raise grid.error("an instantaneous rate has no period for simple interest", "Set another compounding.")
    vouching = tuple(dict.fromkeys(source.source for source in settled.values()))
    return Meaning(quote, unit, compounding, keys.frequency, bool(signs.unit), vouching)


def _publisher(grid: Grid, series: Series, values: Floats, keys: CurveKeys) -> list[Conventions]:
    """A publisher's layout vouches for nothing once a user has put other numbers into it."""
    known = by_code(series)
    if not known and (keys.unit or np.abs(values).max() > LARGEST_DECIMAL):
        known = by_layout(grid, series)
    return [known] if known and keys.quote in (None, known.quote) else []


def _refuse_idle_keys(quote: Quote | None, keys: CurveKeys) -> None:
    if quote == "price":
        keys.refuse(["compounding", "credit_adjustment_bp"], "prices")
    if quote not in (None, "par"):
        keys.refuse(["frequency"], "a curve without coupons: it is for par rates and bonds")


def _offers(values: Floats) -> dict[str, Choices]:
    """What to offer for each key that is left open. The size of the values only orders the offers."""
    falling = values.size > 1 and 0.9 < values[0] < 1.1 and 0 < values[-1] < values[0]
    large = abs(values).max() > LARGEST_DECIMAL
    return {
        "quote": ("price", "zero", "forward", "par") if falling else ("zero", "price", "forward", "par"),
        "unit": ("percent", "decimal") if large and not falling else ("decimal", "percent"),
        "compounding": get_args(Compounding),
    }
