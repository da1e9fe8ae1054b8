"""A curve from a list of coupon bonds."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from ...interest.curves.bootstrap import bootstrap, coupon_bond, coupon_times
from ...interest.curves.curve import Curve
from ...numerics.arrays import Floats
from ...words import mentions, names_total, squeezed
from ..files.dates import parse_dates
from ..files.grid import Grid
from ..files.headers import DIVISORS, UNIT_PHRASES, stated_unit
from ..files.keys import Choices
from ..files.numbers import looks_numeric
from .dates import choose_date
from .keys import CurveKeys
from .layout import MATURITY_WORDS
from .sheet import are_dates, read_maturities
from .tenors import add_months, years_between

_FREQUENCY_WORDS = "frequency freq coupons_per_year payments_per_year terminer"
_DATE_NAMES = ("date", "dato", "valuationdate", "pricedate", "settlement", "settlementdate", "asof")


@dataclass(frozen=True)
class BondColumns:
    header: int
    maturity: int
    coupon: int
    prices: list[int]
    frequency: int | None
    date: int | None


def find_bonds(grid: Grid, header_row: int | None = None) -> BondColumns | None:
    """The header that names a maturity, a coupon and a price."""
    for row in range(min(60, grid.rows.size)) if header_row is None else [grid.index_of_row(header_row)]:

        def named(vocabulary: str, unless: str = "", line: list[str] = grid.cells[row][:60]) -> list[int]:
            return [i for i, text in enumerate(line) if mentions(text, vocabulary) and not mentions(text, unless)]

        coupons = named("coupon kupon cpn", f"zero price prices date dates {_FREQUENCY_WORDS}")
        maturities = named(f"{MATURITY_WORDS} udlob years", "yield price") if coupons else []
        prices = named("price kurs pris preis prix clean dirty") if maturities else []
        if prices:
            dates = [i for i, text in enumerate(grid.cells[row]) if squeezed(text) in _DATE_NAMES]
            frequency, date = (next(iter(found), None) for found in (named(_FREQUENCY_WORDS), dates))
            return BondColumns(row, maturities[0], coupons[0], prices, frequency, date)
    return None


def _schedule(maturity: float | datetime.date, frequency: int, today: datetime.date | None) -> tuple[Floats, float]:
    """The times of the coupons to come, and the share of the current coupon that has accrued."""
    if not isinstance(maturity, datetime.date):
        times = coupon_times(maturity, frequency)
        return times, max(1 - times[0] * frequency, 0.0)
    assert today is not None
    dates = [maturity]
    while dates[-1] > today:
        dates.append(add_months(maturity, -len(dates) * 12 // frequency))
    times = np.array([years_between(today, date) for date in dates[-2::-1]])
    return times, (today - dates[-1]) / (dates[-2] - dates[-1])


def _price_column(grid: Grid, columns: BondColumns, keys: CurveKeys) -> tuple[int, bool | None]:
    """The column of prices, and whether they are clean."""
    names = grid.cells[columns.header]
    if keys.name is not None:
        chosen = [column for column in columns.prices if names[column].casefold() == keys.name.casefold()]
    else:
        kind = "clean" if keys.clean else "dirty"
        chosen = [column for column in columns.prices if mentions(names[column], kind)] or columns.prices
    if len(chosen) != 1:
        choices = tuple(names[column] for column in columns.prices)
        raise grid.question("it is not clear which column has the prices", {"name": choices})
    name = names[chosen[0]]
    stated = True if mentions(name, "clean") else False if mentions(name, "dirty full") else None
    return chosen[0], stated if keys.clean is None else keys.clean


def _bond_rows(
    grid: Grid, columns: BondColumns, keys: CurveKeys, valuation_date: datetime.date | None
) -> tuple[list[int], datetime.date | None]:
    """The rows of the date that the run asks for, and that date if the file states it."""
    rows = [row for row in range(columns.header + 1, grid.rows.size) if any(map(looks_numeric, grid.cells[row]))]
    rows = [row for row in rows if not names_total(grid.cells[row])]
    if not rows:
        raise grid.error("there are no bonds under the header", "Give a row for each bond.")
    grid.check_widths(columns.header, rows)
    if columns.date is None:
        return rows, None
    texts = [grid.cells[row][column] for column in (columns.date, columns.maturity) for row in rows]
    dates = dict(zip(rows, parse_dates(texts, keys.date_order, short_years=True), strict=False))
    for row in (row for row in rows if dates[row] is None):
        raise grid.error("the date cannot be read", "Write it as YYYY-MM-DD.", row, columns.date)
    date = choose_date(set(filter(None, dates.values())), keys, valuation_date)
    return [row for row in rows if dates[row] == date], date


def curve_from_bonds(grid: Grid, columns: BondColumns, keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    names = grid.cells[columns.header]
    price_column, clean = _price_column(grid, columns, keys)
    rows, priced = _bond_rows(grid, columns, keys, valuation_date)
    today = priced or keys.date or valuation_date

    def read(column: int) -> Floats:
        values = grid.numbers([(row, column) for row in rows])
        for index in np.flatnonzero(np.isnan(values)):
            raise grid.error(
                f"the bond has no {names[column]}", "Fill the cell or remove the row.", rows[index], column
            )
        return values

    places = [(row, columns.maturity) for row in rows]
    years, _ = read_maturities(grid, places, names[columns.maturity], keys, today)
    for index in np.flatnonzero((years <= 0) | (years > 200)):
        raise grid.error(f"the bond matures in {years[index]:.4g} years", "Correct or remove it.", *places[index])
    texts = [grid.cells[row][column] for row, column in places]
    dates = parse_dates(texts, keys.date_order, short_years=False) if are_dates(texts, keys) else [None] * len(rows)

    signed = grid.marked_as_shares([(row, columns.coupon) for row in rows])
    unit = "decimal" if signed else keys.unit or stated_unit(names[columns.coupon])
    coupons = read(columns.coupon)
    units = ("percent", "decimal") if coupons.max() > 0.3 else ("decimal", "percent")
    questions: dict[str, Choices] = {} if unit else {"unit": units}
    if columns.frequency is None and keys.frequency is None:
        questions["frequency"] = (1, 2, 4, 12)
    if unit is None or questions:
        raise grid.question(f"nothing states the {' or the '.join(questions)} of these bonds' coupons", questions)
    frequencies = np.full(len(rows), keys.frequency) if columns.frequency is None else read(columns.frequency)
    for index in np.flatnonzero(~np.isin(frequencies, (1, 2, 4, 12))):
        raise grid.error("the coupons a year are not 1, 2, 4 or 12", "Correct it.", rows[index], columns.frequency)
    prices = read(price_column)
    for index in np.flatnonzero((prices <= 0) | (prices > 500)):
        raise grid.error(f"the price is {prices[index]:g}", "Give it per 100 of face value.", rows[index], price_column)
    face = 100 if np.median(prices) > 10 else 1

    bonds = []
    for i, coupon in enumerate(coupons / DIVISORS[unit]):
        frequency = int(frequencies[i])
        times, share = _schedule(dates[i] or years[i], frequency, today)
        accrued = share * coupon / frequency
        if clean is None and abs(accrued) > 1e-7:
            cure = "Set clean = true if the prices leave accrued interest out, or clean = false if they include it."
            raise grid.question("the bond is between coupon dates", {"clean": (True, False)}, cure, rows[i])
        bonds.append(coupon_bond(times, coupon, frequency, prices[i] / face + (accrued if clean else 0.0)))
    curve = bootstrap(bonds)
    curve.date = today if dates[0] or priced else keys.date
    curve.notes = (
        f"Read from {grid.description}: {len(bonds)} coupon bonds, bootstrapped, to {years.max():.4g} years.",
        f"Prices ('{names[price_column]}') are per {face} of face value, {'without' if clean else 'with any'} accrued "
        f"interest. Coupons are {'in percent' if signed else UNIT_PHRASES[unit]}; "
        f"{' or '.join(f'{count:g}' for count in np.unique(frequencies))} of them a year.",
    )
    return curve
