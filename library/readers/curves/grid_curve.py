"""A curve from any grid of prices or rates."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

import numpy as np

from ...interest.curves.curve import Curve
from ...words import listed
from ..files.grid import Grid
from ..files.headers import UNIT_PHRASES, stated_unit
from .choice import choose_curve
from .conventions import stated_conventions
from .dates import MonthEnd, dates_in_title, plain_date, refuse_date_keys, title_warnings
from .down import check_first_row
from .keys import BOND_KEYS, CurveKeys
from .points import Points, read_points
from .series import Series
from .tenors import stated_time_units
from .values_to_prices import Meaning, settle_meaning

# In years: periods that differ by less are of one length.
_EVEN = 0.01
# In years: holding the first instantaneous forward rate back to today is harmless over so short a time.
_SHORT_END = 0.5
_TINY_RATE = 0.001


def curve_from_grid(grid: Grid, curves: list[Series], keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    """The one of the grid's curves that the keys and the date ask for."""
    keys.refuse(BOND_KEYS, "a curve of rates or zero-coupon prices: it is for coupon bonds")
    _check_widths(grid, curves)
    date, chosen = choose_curve(grid, curves, keys, valuation_date)
    series, title = chosen[0], chosen[0].axis.header.title
    if not series.axis.across:
        check_first_row(grid, series)
    today = plain_date(date) if date else keys.date
    points = read_points(grid, chosen, keys, today or valuation_date)
    refuse_date_keys(keys, dated=bool(date), has_dates=points.has_dates or bool(dates_in_title(title)))
    _check_one_unit(grid, chosen)
    meaning = settle_meaning(grid, series, points, keys)
    prices = meaning.prices(points.maturities, points.values)
    curve = Curve(points.maturities[points.maturities > 0], prices, name=series.name, date=today)
    curve.notes = (_source_note(grid, chosen, date, curve, points), meaning.note())
    curve.warnings = (
        *_contradictions(series, keys),
        *_gaps(grid, series, points, keys),
        *_doubts(curve, meaning, points),
    )
    if not curve.date:
        curve.warnings += tuple(title_warnings(title, keys, valuation_date))
    return curve


def _check_widths(grid: Grid, curves: list[Series]) -> None:
    under: dict[int | None, set[int]] = {}
    for series in curves:
        rows = [series.line] if series.axis.across else series.axis.lines
        under.setdefault(series.axis.header.row, set()).update(rows)
    for header, members in under.items():
        if header is not None:
            grid.check_widths(header, sorted(members))


def _check_one_unit(grid: Grid, chosen: list[Series]) -> None:
    units = {stated_unit(text) for series in chosen for text in series.axis.about.split(" ; ")}
    if len(units - {None}) > 1:
        raise grid.error("the curve's values are in several units", "Write them all in one unit.")


def _source_note(grid: Grid, chosen: list[Series], date: datetime.date | None, curve: Curve, points: Points) -> str:
    where = " and ".join(dict.fromkeys(series.where(grid) for series in chosen))
    if curve.name not in ("", where):
        where += f" ('{curve.name}')"
    if isinstance(date, MonthEnd):
        where += f", of the month that ends on {date}"
    elif date:
        where += f", dated {date}"
    return (
        f"Read from {grid.description}, {where}: {curve.maturities.size} maturities "
        f"from {curve.maturities[0]:.4g} to {curve.maturities[-1]:.4g} years, written as {points.written}."
    )


def _contradictions(series: Series, keys: CurveKeys) -> Iterator[str]:
    """The keys that were obeyed against the file's own words."""
    header = stated_conventions(" ; ".join(filter(None, [series.name, series.axis.about])), "")
    for key in ("quote", "unit", "compounding"):
        given, stated = getattr(keys, key), getattr(header, key)
        if given and stated and given != stated:
            yield f"The curve is read with {key} = \"{given}\", but its header, '{series.name}', says otherwise."
    units = stated_time_units(series.axis.label)
    if keys.maturity_unit and units and keys.maturity_unit not in units:
        label = series.axis.label
        yield f"The maturities are read as {keys.maturity_unit}, but their header, '{label}', says otherwise."


def _gaps(grid: Grid, series: Series, points: Points, keys: CurveKeys) -> Iterator[str]:
    """Where the curve has other points than its user may think."""
    if points.empty:
        yield f"The curve has no value at these maturities, which are left out: {listed(points.empty, 8)}."
    if series.axis.left_out:
        cure = " The key maturities can give each column its maturity." if series.axis.across else ""
        yield f"These were not taken for points of the curve '{series.name}': {listed(series.axis.left_out, 8)}.{cure}"
    if keys.name in series.axis.texts(grid) and keys.name not in series.labels:
        yield f"'{keys.name}' is one maturity of the curve '{series.name}', all of which was read."


def _doubts(curve: Curve, meaning: Meaning, points: Points) -> Iterator[str]:
    if meaning.quote == "forward" and np.ptp(np.diff(curve.maturities, prepend=0.0)) > _EVEN:
        yield "The maturities are uneven, and each forward rate is taken to hold back to the one before it."
    if meaning.quote == "instantaneous" and points.maturities[0] > _SHORT_END:
        yield (
            f"The instantaneous forward rates start at maturity {points.maturities[0]:.4g}, and the first is taken to "
            "hold from today, which moves every price. Use the zero rates if they are published."
        )
    is_tiny = np.abs(curve.zero_rate(curve.maturities)).max() < _TINY_RATE and curve.prices.min() < 1
    if meaning.unit != "decimal" and is_tiny:
        yield f"Every rate of the curve is under 0.1%: check that its values are {UNIT_PHRASES[meaning.unit]}."
