"""A curve from any grid of prices or rates."""

from __future__ import annotations

import datetime
import re

import numpy as np

from ... import limits
from ...errors import suggest
from ...interest.curves import quotes
from ...interest.curves.bootstrap import bootstrap, par_bond
from ...interest.curves.curve import Curve
from ...numerics.arrays import Floats
from ...words import column_letters, listed
from ..files.dates import looks_like_date, parse_dates
from ..files.grid import Grid, is_missing
from ..files.headers import DIVISORS, UNIT_PHRASES, check_header, matching
from ..files.keys import OpenKeysError
from ..files.numbers import looks_numeric
from .conventions import Conventions, likely_conventions, publisher, stated_conventions, stated_quote
from .dates import choose_date, title_warnings
from .keys import CurveKeys
from .layout import Layout, Series
from .tenors import PER_YEAR, coded_tenor, stated_time_unit, tenor_years, years_between

_PHRASES = {
    "price": "zero-coupon prices",
    "zero": "zero rates",
    "forward": "forward rates, each for the period that ends at its maturity,",
    "instantaneous": "instantaneous forward rates, linear between maturities,",
    "par": "par rates, bootstrapped,",
}


def dated_series(grid: Grid, layout: Layout, keys: CurveKeys) -> list[tuple[datetime.date | None, Series]]:
    """The curves that have values, each with its date."""
    known = publisher(grid, layout, layout.series[0])
    texts = list(dict.fromkeys(series.date for series in layout.series))
    parsed = parse_dates(texts, keys.date_order, short_years=True, usual=known.date_order if known else None)
    dates = dict(zip(texts, parsed, strict=True))
    found = []
    for series in layout.series:
        if any(looks_numeric(grid.cells[row][column]) for row in series.rows for column in series.columns):
            if not dates[series.date] and any(parsed) and not layout.across and len(series.rows) < 3:
                raise grid.error(f"'{series.date}' is not a date", "Write it as YYYY-MM-DD.", series.rows[0])
            found.append((dates[series.date], series))
    if not found:
        raise grid.error("the maturities have no values", "Use a file that has rates or prices.")
    return found


def _choose(
    grid: Grid, layout: Layout, keys: CurveKeys, valuation_date: datetime.date | None
) -> tuple[datetime.date | None, Series]:
    found = dated_series(grid, layout, keys)
    names = list(dict.fromkeys(series.labels for _, series in found))
    if keys.name is not None:
        chosen = [names[index] for index in matching(keys.name, names)]
        lettered = [pair for pair in found if not layout.across and column_letters(pair[1].columns[0]) == keys.name]
        found = [pair for pair in found if pair[1].labels in chosen] or lettered
        if not found:
            cure = suggest(keys.name, filter(None, map(" / ".join, names))) or "Remove the key name."
            raise grid.error(f"there is no curve named '{keys.name}'", cure)
    elif keys.quote:
        found = [pair for pair in found if stated_quote(pair[1].name) == keys.quote] or found
    if dates := {date for date, _ in found if date}:
        wanted = choose_date(dates, keys, valuation_date)
        found = [pair for pair in found if pair[0] == wanted]
    names = list(dict.fromkeys(series.labels for _, series in found))
    if len(names) > 1:
        choices = tuple(map(" / ".join, names))
        raise grid.question(
            f"it holds {len(names)} curves", {"name": choices}, f"Set name to one of {listed(choices)}."
        )
    if len({tuple(grid.cells[row][column] for row, column in series.places) for _, series in found}) > 1:
        if layout.across:
            rows = " and ".join(str(grid.rows[series.rows[0]]) for _, series in found[:2])
            raise grid.error(f"rows {rows} hold different curves with one date and name", "Keep one, or label them.")
        letters = tuple(column_letters(series.columns[0]) for _, series in found)
        cure = f"Set name to the column's letter: {listed(letters)}."
        raise grid.question("several columns have the same name", {"name": letters}, cure)
    return found[0]


def are_dates(texts: list[str], keys: CurveKeys) -> bool:
    """Whether the maturities are dates, or the day numbers that a spreadsheet keeps for dates since 1982."""
    numbered = keys.maturity_unit is None and all(re.fullmatch(r"[3-6]\d{4}", text) for text in texts)
    return numbered or all(map(looks_like_date, texts))


def read_maturities(
    grid: Grid, places: list[tuple[int, int]], label: str, keys: CurveKeys, today: datetime.date | None
) -> tuple[Floats, str]:
    """Maturities in years, and how they were written."""
    texts = [grid.cells[row][column] for row, column in places]
    if are_dates(texts, keys):
        if today is None:
            first = min(filter(None, parse_dates(texts, keys.date_order, short_years=True)), default=datetime.date.max)
            choices = {"date": (min(datetime.date.today(), first - datetime.timedelta(days=1)),)}
            raise grid.question("the maturities are dates", choices, "Set valuation_date, or the curve's date.")
        dates = parse_dates(texts, keys.date_order, short_years=False)
        if None in dates:
            raise grid.error("the year has two digits", "Write the dates as YYYY-MM-DD.", *places[dates.index(None)])
        return np.array([years_between(today, date) for date in dates if date]), f"dates, counted from {today}"
    years = np.array([(coded_tenor(text) or ("", tenor_years(text)))[1] for text in texts], dtype=float)
    plain = np.flatnonzero(np.isnan(years))
    for index in plain:
        if not looks_numeric(texts[index]) or texts[index].endswith("%"):
            raise grid.error(
                f"'{texts[index][:40]}' is not a maturity", "Write it in years, or as 6M or 10Y.", *places[index]
            )
    if not plain.size:
        return years, "tenors"
    values = grid.numbers([places[index] for index in plain])
    unit = keys.maturity_unit or stated_time_unit(label)
    if unit in (None, "years") and 1900 < values.min() <= values.max() < 2300:
        raise grid.error("the maturities are calendar years", "Give them as years from now, or as dates.", *places[0])
    long = values[values >= 12]
    if unit is None and (values.max() > 200 or (long.size > 2 and not (long % 6).any())):
        units = ("days", "months", "years") if values.max() > 1800 else ("months", "years", "days")
        raise grid.question(f"the maturities run to {values.max():g} and may not be years", {"maturity_unit": units})
    years[plain] = values / PER_YEAR[unit or "years"]
    # Spreadsheets hold a month as 0.08333333.
    months = np.round(years * 12) / 12
    return np.where(np.abs(years - months) < 1e-6, months, years), unit or "years"


def _settle(grid: Grid, layout: Layout, series: Series, values: Floats, keys: CurveKeys) -> dict[str, Conventions]:
    """For each of quote, unit and compounding that is needed, the first source that states it."""
    known = publisher(grid, layout, series)
    sources = [
        Conventions("the percent signs", unit="decimal" if grid.marked_as_shares(series.places) else None),
        Conventions("the keys", keys.quote, keys.unit, keys.compounding),
        stated_conventions(series.name + (f" ; {layout.label}" if layout.across else ""), "the header"),
    ]
    # A publisher's layout vouches for nothing once a user has put other numbers into it.
    if (
        known
        and keys.quote in (None, known.quote)
        and (np.abs(values).max() > 0.3 or keys.unit or "codes" in known.source)
    ):
        sources.append(known)
    sources.append(stated_conventions(layout.header.title, "the title"))
    offers = likely_conventions(values)
    settled = {key: found for key in offers if (found := next((s for s in sources if getattr(s, key)), None))}
    quote = settled["quote"].quote if "quote" in settled else None
    if quote == "price":
        # No price of 1 is ever 10, whatever a title says of the rates beside it.
        if values.max() < 10 and settled.get("unit") not in sources[:2]:
            settled["unit"] = Conventions(settled["quote"].source, unit="decimal")
        settled.pop("compounding", None)
    if quote == "instantaneous":
        settled["compounding"] = Conventions(settled["quote"].source, compounding="continuous")
    if quote == "par" and keys.frequency:
        settled.pop("compounding", None)
    needed = ["quote", "unit"] + ([] if quote == "price" or (quote == "par" and keys.frequency) else ["compounding"])
    if missing := [key for key in needed if key not in settled]:
        raise grid.question(
            f"nothing states the {' or the '.join(missing)} of values such as {values[0]:g}",
            {key: offers[key] for key in missing},
        )
    return settled


def _prices(maturities: Floats, values: Floats, meaning: Conventions, frequency: int | None) -> Floats:
    if meaning.quote == "price":
        return values
    if meaning.quote == "instantaneous":
        return quotes.instantaneous_prices(maturities, values)
    if meaning.quote == "par":
        frequency = frequency or quotes.PERIODS_A_YEAR.get(meaning.compounding or "")
        if frequency is None:
            raise OpenKeysError("par rates are compounded as their coupons are paid", {"frequency": (1, 2, 4, 12)})
        return bootstrap([par_bond(*pair, frequency) for pair in zip(maturities, values, strict=True)]).prices
    assert meaning.compounding is not None
    convert = quotes.zero_prices if meaning.quote == "zero" else quotes.forward_prices
    return convert(maturities, values, meaning.compounding)


def _in_order(grid: Grid, maturities: Floats, values: Floats, places: list[tuple[int, int]]) -> tuple[Floats, Floats]:
    """Sorted by maturity, without exact repeats."""
    if maturities.size > limits.MATURITIES:
        raise grid.error(f"it has more than {limits.MATURITIES:,} maturities", "Keep fewer, such as one a month.")
    for index in np.flatnonzero((maturities < 0) | (maturities > limits.HORIZON_YEARS)):
        cure = f"Maturities count from the curve's date, and reach {limits.HORIZON_YEARS} years at most."
        raise grid.error(f"the maturity is {maturities[index]:g} years", cure, *places[index])
    order = np.argsort(maturities, kind="stable")
    repeated = np.diff(maturities[order], prepend=-1.0) < 1e-9
    for index in order[repeated & (np.diff(values[order], prepend=0.0) != 0)]:
        raise grid.error(f"the maturity {maturities[index]:g} has two values", "Keep one of them.", *places[index])
    return maturities[order[~repeated]], values[order[~repeated]]


def curve_from_grid(grid: Grid, layout: Layout, keys: CurveKeys, valuation_date: datetime.date | None) -> Curve:
    if layout.header.row is not None:
        grid.check_widths(layout.header.row, sorted({row for series in layout.series for row in series.rows}))
    date, series = _choose(grid, layout, keys, valuation_date)
    if not layout.across:
        check_header(grid, layout.header, series.columns[0])
    pairs = list(zip(layout.maturity_places(series), series.places, strict=True))
    empty = [grid.cells[at[0]][at[1]] for at, (row, column) in pairs if is_missing(grid.cells[row][column])]
    pairs = [(at, (row, column)) for at, (row, column) in pairs if not is_missing(grid.cells[row][column])]
    places = [at for at, _ in pairs]
    values = grid.numbers([place for _, place in pairs])
    maturities, written = read_maturities(grid, places, layout.label, keys, date or keys.date or valuation_date)
    maturities, values = _in_order(grid, maturities, values, places)

    settled = _settle(grid, layout, series, values, keys)
    meaning = Conventions(**{key: getattr(source, key) for key, source in settled.items()})
    assert meaning.quote is not None and meaning.unit is not None
    values = values / DIVISORS[meaning.unit]
    if maturities[0] == 0 and meaning.quote == "forward":
        cure = 'Label each rate with the end of its period, or set quote = "instantaneous".'
        raise grid.error("a forward rate has maturity 0", cure)
    if maturities[0] == 0 and meaning.quote == "price" and abs(values[0] - 1) > 1e-9:
        raise grid.error(f"the price at maturity 0 is {values[0]:g} and not 1", "Check the keys quote and unit.")
    start = int(maturities[0] == 0)
    if meaning.quote == "instantaneous":
        prices = _prices(maturities, values, meaning, None)[start:]
    else:
        prices = _prices(maturities[start:], values[start:], meaning, keys.frequency)
    curve = Curve(maturities[start:], prices, name=series.name, date=date or keys.date)

    where = f"row {grid.rows[series.rows[0]]}" if layout.across else f"column {column_letters(series.columns[0])}"
    named = f" ('{series.name}')" if series.name not in ("", where) else ""
    how = "" if meaning.compounding is None else f", with {meaning.compounding} compounding"
    coupons = f", {keys.frequency} coupons a year" if meaning.quote == "par" and keys.frequency else ""
    unit = "in percent" if settled["unit"].source == "the percent signs" else UNIT_PHRASES[meaning.unit]
    sources = " and ".join(dict.fromkeys(source.source for source in settled.values()))
    curve.notes = (
        f"Read from {grid.description}, {where}{named}{f', dated {date}' if date else ''}: {prices.size} maturities "
        f"from {curve.maturities[0]:.4g} to {curve.maturities[-1]:.4g} years, written as {written}.",
        f"The values are {_PHRASES[meaning.quote]} {unit}{how}{coupons}, according to {sources}.",
    )
    curve.warnings = tuple(_doubts(curve, meaning, stated_conventions(series.name, ""), settled, empty))
    curve.warnings += () if curve.date else tuple(title_warnings(layout.header.title, valuation_date))
    return curve


def _doubts(
    curve: Curve, meaning: Conventions, header: Conventions, settled: dict[str, Conventions], empty: list[str]
) -> list[str]:
    doubts = [
        f"The curve is read with {key} = \"{getattr(meaning, key)}\", but its header, '{curve.name}', says otherwise."
        for key, source in settled.items()
        if source.source == "the keys" and getattr(header, key) not in (None, getattr(meaning, key))
    ]
    if empty:
        doubts.append(f"The curve has no value at these maturities, which are left out: {listed(empty, 8)}.")
    if meaning.quote == "forward" and np.ptp(np.diff(curve.maturities, prepend=0.0)) > 0.01:
        doubts.append("The maturities are uneven, and each forward rate is taken to hold back to the one before it.")
    if meaning.unit != "decimal" and np.abs(curve.zero_rate(curve.maturities)).max() < 0.001 and curve.prices.min() < 1:
        doubts.append(
            f"Every rate of the curve is under 0.1%: check that its values are {UNIT_PHRASES[meaning.unit or '']}."
        )
    return doubts
