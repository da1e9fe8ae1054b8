"""Rates by age from any grid: a user's own sheet, a statistics office's, or the Human Mortality Database's text."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError, suggest
from ...numerics.arrays import Floats
from ...words import listed, mentions, squeezed, words
from ..files.grid import Grid
from ..files.headers import matching, stated_unit
from ..files.keys import OpenKeysError
from .keys import Kind, RateKeys, ScaleKeys, SelectAge, TableKeys
from .layout import Column, Layout, read_age
from .rates import Rates, by_issue_age

_KIND_WORDS: dict[Kind, str] = {
    "q": "q qx qy nqx qbar probability probabilities prob sterbewahrscheinlichkeit sterbewahrscheinlichkeiten "
    "dodssandsynlighed sterftekans sterftekansen",
    "force": "mu mux muy mx nmx force intensity intensities hazard intensitet dodsintensitet central_death_rate",
    "lx": "lx ly l_x survivors survivor surviving uberlebende overlevende survivants",
}
_OTHER_FUNCTIONS = "dx dy d_x ex ey e_x tx t_x ax a_x px py p_x nx cx deaths exposure exposures expectancy expectation"
SCALE_WORDS = "improvement improvements projection_scale scale_mp levetidsforbedringer levetidsforbedring"
_SELECT_YEAR = re.compile(r"(?:(?:select|sel|policy|q)? ?(?:duration|dur|year|yr|d)? ?)(\d\d?)|ult(?:imate)?")
_DANISH_BENCHMARK = ["kvinder", "maend"]
_DATABASE = re.compile(r"([A-Z][A-Za-z -]+?) \((?:period|cohort)[ ,]+\d+x\d+\)")


def stated_kind(text: str) -> Kind | None:
    if mentions(text, "survival surviving") and mentions(text, "probability probabilities"):
        return None
    kinds = [kind for kind, vocabulary in _KIND_WORDS.items() if mentions(text, vocabulary)]
    return kinds[0] if len(kinds) == 1 else None


def _is_other_function(column: Column, columns: list[Column]) -> bool:
    """Deaths, person-years and the like, which a life table prints beside its rates."""
    if column.own in ("Lx", "L(x)", "nLx"):
        return any(other.own in ("lx", "l(x)") for other in columns)
    survival = mentions(column.own, "survival") and mentions(column.own, "probability probabilities")
    return survival or (mentions(column.own, _OTHER_FUNCTIONS) and not stated_kind(column.own))


def _column_kind(column: Column) -> Kind | None:
    return stated_kind(column.own) or stated_kind(column.name)


def names_scale(layout: Layout, column: Column) -> bool:
    """Whether the column's labels, or else the title, say that it holds improvement rates."""
    titled = mentions(layout.header.title, SCALE_WORDS) and not any(map(_column_kind, layout.columns))
    return not _column_kind(column) and (titled or mentions(column.name, f"{SCALE_WORDS} trend starttrend zieltrend"))


def _named(grid: Grid, columns: list[Column], keys: RateKeys) -> list[Column]:
    if keys.part is not None:
        raise grid.error("the key part is for the SOA's files", "Pick the rates with column.")
    if keys.column is None:
        return columns
    names = list(dict.fromkeys(column.labels for column in columns))
    chosen = {names[index] for index in matching(keys.column, names)}
    found = [column for column in columns if column.labels in chosen]
    found = found or [column for column in columns if column.letter == keys.column]
    found = found or [column for column in columns if column.years and str(column.years[0]) == keys.column]
    if not found:
        cure = suggest(keys.column, filter(None, map(" / ".join, names))) or "Remove the key column."
        raise grid.error(f"there is no column of rates named '{keys.column}'", cure)
    return found


def _preferred(columns: list[Column], kind: Kind | None) -> list[Column]:
    """Of a life table's several functions, the one of the stated kind, and else q."""
    rates = [column for column in columns if not _is_other_function(column, columns)] or columns
    if all(map(_column_kind, rates)):
        for wanted in [kind] if kind else _KIND_WORDS:
            if found := [column for column in rates if _column_kind(column) == wanted]:
                # Men's q beside women's intensities are not one table twice.
                stems = {_stem(column) for column in found}
                return found + [column for column in rates if _stem(column) not in stems]
    return rates


def _stem(column: Column) -> tuple[str, ...]:
    """The words of a name that do not tell the kind of rate."""
    known = " ".join(_KIND_WORDS.values()).replace("_", " ").split()
    return tuple(word for word in words(column.name) if word not in known)


def _is_life_table(grid: Grid, column: Column) -> bool:
    """Whether it is named as rates or rises to certainty, and so should be offered first."""
    first, last = (grid.cells[row][index] for row, index in (column.places[0], column.places[-1]))
    return _column_kind(column) == "q" or (first.startswith(("0.", "0,")) and last.rstrip("0.,") == "1")


def _single(grid: Grid, columns: list[Column]) -> list[Column]:
    """The columns, if they differ in nothing but their year."""
    columns = sorted(columns, key=lambda column: not _is_life_table(grid, column))
    names = list(dict.fromkeys(column.name for column in columns))
    if len({(column.name, column.years) for column in columns}) < len(columns):
        if not columns[0].letter:
            raise grid.error("several rows have the same name", "Keep one, or label them.", columns[1].places[0][0])
        repeated = [c.name for c in columns if sum((c.name, c.years) == (d.name, d.years) for d in columns) > 1]
        names = list(dict.fromkeys(c.letter if c.name in repeated else c.name for c in columns))
    if len(names) > 1:
        raise OpenKeysError(
            f"it holds {len(names)} columns of values",
            {"column": tuple(names)},
            f"Set column to one of {listed(names)}.",
        )
    return columns


def _of_year(grid: Grid, columns: list[Column], year: int | None) -> list[Column]:
    periods = sorted({column.years for column in columns if column.years}, key=min)
    if not periods and year is not None:
        raise grid.error("the table is not by year", "Remove the key year; base_year dates a table for improvement.")
    if year is None and len(periods) < 2:
        return columns
    found = [column for column in columns if column.years and year in column.years]
    # Overlapping periods, such as 2019-2021 and 2020-2022, go by their first year.
    found = [column for column in found if column.years and column.years[0] == year] or found
    if not found or len({column.years for column in found}) > 1:
        raise OpenKeysError(
            f"it has tables for {len(periods)} years or periods, from {periods[0][0]} to {periods[-1][-1]}",
            {"year": (periods[-1][0],)},
            "Set year to one of them.",
        )
    return found


def _values(grid: Grid, column: Column) -> tuple[Floats, Floats, bool]:
    """Ages in order, their values, and whether the last age is open."""
    read = [read_age(grid.cells[row][index]) or (0, False) for row, index in column.age_places]
    ages, values = np.array([age for age, _ in read], dtype=float), grid.numbers(column.places)
    order = np.argsort(ages, kind="stable")
    ages, values = ages[order], values[order]
    repeated = np.diff(ages, prepend=-1.0) == 0
    for index in np.flatnonzero(repeated[1:] & ~np.isclose(values[1:], values[:-1], 0, 0, equal_nan=True)) + 1:
        cure = "Keep one, or add a column that tells the tables apart."
        raise grid.error(f"age {ages[index]:g} has two values", cure, *column.age_places[order[index]])
    return ages[~repeated], values[~repeated], read[order[-1]][1]


def _rates(grid: Grid, layout: Layout, column: Column, where: str = "") -> Rates:
    ages, values, open_end = _values(grid, column)
    period = "" if not column.years else "-".join(map(str, sorted({column.years[0], column.years[-1]})))
    name = ", ".join(filter(None, (column.name, period)))
    if not where:
        where = f"column {column.letter}" if column.letter else f"row {grid.rows[column.places[0][0]]}"
        where += f" ('{name}')" if name else ""
    own, titled = _column_kind(column), stated_kind(layout.header.title)
    return Rates(
        name or grid.name,
        f"{grid.description}, {where}",
        ages,
        values,
        own or titled,
        "the header" if own else "the title",
        stated_unit(column.name) or stated_unit(layout.header.title),
        grid.marked_as_shares(column.places),
        open_end,
        index="age" if column.age_label else None,
        header=column.name or layout.header.title,
    )


def select_columns(columns: list[Column]) -> list[Column]:
    """The columns, if they are headed as the years of a select period and then the ultimate rates."""
    if len(columns) < 2 or len({(column.labels[:-1], column.years, column.age_places[0]) for column in columns}) > 1:
        return []
    if all("[" in column.own for column in columns[:-1]) and mentions(columns[0].own, "q"):
        return columns if "[" not in columns[-1].own else []
    matches = [_SELECT_YEAR.fullmatch(" ".join(words(column.own))) for column in columns]
    years = [int(match[1]) for match in matches if match and match[1]]
    counted = years in (list(range(len(years))), list(range(1, len(years) + 1)))
    return columns if all(matches) and years and counted and all(m and m[1] for m in matches[:-1]) else []


def _select_age(columns: list[Column]) -> SelectAge | None:
    formulas = "".join(column.own for column in columns).replace(" ", "").replace("\u2212", "-")
    if "[x-" in formulas or mentions(columns[0].age_label, "attained att"):
        return "attained"
    return "issue" if "[x]+" in formulas or mentions(columns[0].age_label, "issue iss entry") else None


def _select_rates(grid: Grid, layout: Layout, columns: list[Column], keys: TableKeys) -> Rates:
    rows = keys.select_age or _select_age(columns)
    if rows is None:
        raise OpenKeysError(
            "this is a select table, and its rows could be for the age at issue or the attained age",
            {"select_age": ("issue", "attained")},
        )
    *select, last = columns
    rates = _rates(grid, layout, last, f"columns {select[0].letter} to {last.letter}")
    values = np.column_stack([_values(grid, column)[1] for column in select])
    if any(grid.marked_as_shares(column.places) != rates.signed for column in select):
        raise grid.error("some columns have percent signs and others not", "Write them all in one way.")
    rates.select_ages, rates.select = by_issue_age(rates.ages, values, rows)
    rates.notes.append(f"Each row is for one {rows} age, and the column '{last.own}' has the ultimate rates.")
    return replace(rates, name=grid.name, ages=rates.ages + (len(select) if rows == "issue" else 0))


def _database_content(layout: Layout) -> str:
    """What the title of a file from the Human Mortality Database says that it holds."""
    match = _DATABASE.search(layout.header.title)
    return match[1].lower() if match else ""


def table_rates(grid: Grid, layout: Layout, keys: TableKeys) -> Rates:
    content = _database_content(layout)
    if content and not mentions(content, "life_tables life_table death_rates"):
        raise grid.error(
            f"this file of the Human Mortality Database holds {content}, not rates",
            "Use its life tables (mltper_1x1.txt, fltper_1x1.txt) or death rates (Mx_1x1.txt).",
        )
    columns = _of_year(grid, _named(grid, layout.columns, keys), keys.year)
    if select := select_columns(columns):
        return _select_rates(grid, layout, select, keys)
    if keys.select_age:
        cure = "Head the columns with the policy years and then 'ultimate', or remove the key select_age."
        raise grid.error("the columns are not those of a select table", cure)
    column = _single(grid, _preferred(columns, keys.kind))[0]
    if keys.kind is None and _is_other_function(column, layout.columns):
        raise grid.error(f"the column '{column.name}' is not q, survivors or an intensity", "Choose another column.")
    if keys.kind is None and names_scale(layout, column):
        raise grid.error(
            "these are improvement rates",
            "Name them as a table's improvement: improvement = { file = ... }. If they are not, set kind.",
        )
    rates = _rates(grid, layout, column)
    if content == "death rates":
        rates.kind, rates.stated = "force", "the Human Mortality Database's title"
    rates.likely_force = [squeezed(other.name) for other in layout.columns] == _DANISH_BENCHMARK
    if mentions(grid.name, SCALE_WORDS) and not rates.kind:
        rates.warnings.append(f"The name of {grid.name} suggests improvement rates, but it is read as a table.")
    if keys.by == "duration":
        rates.ages, rates.index = rates.ages - min(rates.ages[0], 1), "duration"
    return rates


def scale_rates(grid: Grid, layout: Layout, keys: ScaleKeys) -> Rates:
    columns = _named(grid, layout.columns, keys)
    if keys.column is None:
        columns = [column for column in columns if not _column_kind(column)] or columns
    columns = sorted(_single(grid, columns), key=lambda column: min(column.years or [0]))
    if _column_kind(columns[0]) and not mentions(f"{columns[0].name} ; {layout.header.title}", SCALE_WORDS):
        raise grid.error(f"the column '{columns[0].name}' is a table, not an improvement scale", "Choose another.")
    if len(columns) == 1:
        return _rates(grid, layout, columns[0])
    rates = _rates(grid, layout, columns[0], f"'{columns[0].name}'" if columns[0].name else "a column for each year")
    read = [_values(grid, column) for column in columns]
    if any(not np.array_equal(ages, rates.ages) for ages, _, _ in read):
        raise InputError("the years of the improvement scale have different ages", "Give every age in every year.")
    rates.years = np.array([year for column in columns for year in column.years or ()], dtype=float)
    spread = [values for column, (_, values, _) in zip(columns, read, strict=True) for _ in column.years or ()]
    return replace(rates, name=columns[0].name or grid.name, values=np.column_stack(spread))
