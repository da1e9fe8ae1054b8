"""Finds a name's values in a book's cells: under a header, by a formula, from dates or through the user's words."""

from __future__ import annotations

import contextlib
import datetime
import functools
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import InputError, located, suggest
from ...formulas.check import check_formula
from ...formulas.evaluate import Scope, calendar_time
from ...formulas.parse import parse
from ...formulas.tree import Formula
from ...numerics.arrays import Bools, Floats
from ...portfolio.rows import as_strings
from ...rules.faults import Fault, FaultKind
from ..files.dates import looks_like_date
from ..files.grid import is_error, is_missing
from .read import ColumnRule, Policies

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    """`values` are floats or categories, and are missing where `bad`. `cause(row)` then says why."""

    values: Any
    cause: Callable[[int], Fault]

    @property
    def bad(self) -> Bools:
        return np.asarray(pd.isna(self.values))


def compared_words(formulas: Iterable[Formula], parameters: Mapping[str, float | str]) -> dict[str, set[str]]:
    """The names that the formulas compare with text, and that text."""
    words: dict[str, set[str]] = {}
    for node in (node for formula in formulas for node in formula.walk() if node.op in ("==", "!=")):
        for name, other in (node.args, node.args[::-1]):
            word = other.value if other.op == "text" else parameters.get(other.value) if other.op == "name" else None
            if name.op == "name" and isinstance(word, str):
                words.setdefault(name.value, set()).add(word)
    return words


def years_between(start: NDArray[np.datetime64], end: NDArray[np.datetime64]) -> Floats:
    """Whole months, and the days as a share of the month that follows, so that monthly dates fall where they should."""
    first = start.astype("datetime64[M]")

    def after(months: Any) -> Any:
        month = first + months
        return np.minimum(month + (start - first), (month + 1) - np.timedelta64(1, "D"))

    months = end.astype("datetime64[M]") - first
    months = months - (after(months) > end).astype("timedelta64[M]")
    share = (end - after(months)) / (after(months + 1) - after(months))
    return np.asarray((months / np.timedelta64(1, "M") + share) / 12)


def years_since(starts: NDArray[np.datetime64], today: NDArray[np.datetime64]) -> Floats:
    """Each date is worked out once: a large book has far fewer dates than rows."""
    codes, days = pd.factorize(starts.view(np.int64))
    return years_between(days.view(starts.dtype), today)[codes]


def years_until(
    ends: NDArray[np.datetime64], today: NDArray[np.datetime64], starts: Mapping[str, NDArray[np.datetime64]]
) -> Floats:
    """A month's last day stands for the later days that it lacks, so 28 February can be an anniversary of the 29th.

    Such a date is counted from that start: a yearly anniversary before a monthly one, and `duration` before the others.
    """
    years = -years_since(ends, today)
    last = np.flatnonzero((ends + 1).astype("datetime64[M]") > ends.astype("datetime64[M]"))
    month = ends[last].astype("datetime64[M]")
    calendars = [("duration", 1), *((name, 12) for name in starts if name != "duration"), ("duration", 12)]
    for name, period in calendars:  # the last that fits has its way
        if name in starts:
            start = starts[name][last]
            first = start.astype("datetime64[M]")
            months = (month - first) / np.timedelta64(1, "M")
            fits = (start - first >= ends[last] - month) & (months % period == 0)
            years[last[fits]] = months[fits] / 12 - years_since(start[fits], today)
    return years


class Columns:
    """The values of names in a book. It records the headers `used`, the rules `asked` for, and `notes` on them.

    Args:
        policies: The cells and the rules of `columns`.
        parameters: The contract's, which the rules' formulas may read.
        valuation_date: The date from which `since` and `until` count.
    """

    def __init__(
        self, policies: Policies, parameters: Mapping[str, float | str], valuation_date: datetime.date | None
    ) -> None:
        self._cells, self._rules = policies.cells, policies.settings.columns
        self._parameters, self._date = parameters, valuation_date
        self.used: set[str] = set()
        self.asked: set[str] = set()
        self.notes: dict[str, None] = {}
        self.parameters_read: dict[str, str] = {}  # each with a name whose rule reads it
        self._dates = functools.cache(self._cells.dates)

    def has(self, name: str) -> bool:
        """Whether a rule or a header gives the name."""
        return name in self._rules or self._cells.find(name) is not None

    def idle_rules(self) -> list[str]:
        """The rules that nothing has asked for so far."""
        return [name for name in self._rules if name not in self.asked and name != "id"]

    def read_for(self, name: str) -> set[str]:
        """The columns that the formula for `name` reads; none if it has no formula."""
        rule = self._rules.get(name)
        formula = self._formula(rule.column) if rule and rule.column else None
        return set(filter(self.has, formula.names)) if formula else set()

    def dates_behind(self, name: str) -> NDArray[np.datetime64] | None:
        """The dates since which `name` counts the years, if it does."""
        rule = self._rules.get(name)
        return self._dates(rule.since) if rule and rule.since and name in self.asked else None

    def check_direction(self, names: Collection[str]) -> None:
        """Refuse a rule that has the file's header on the left, and one of the formulas' `names` on the right."""
        for header, rule in self._rules.items():
            if rule.column and rule.column in names and self._cells.find(header) and not self.has(rule.column):
                raise InputError(
                    f"the policies have no column '{rule.column}'",
                    f'The name for formulas comes first and the file\'s header second: {rule.column} = "{header}".',
                    place=f"portfolio.columns.{header}",
                )

    def get(self, name: str, words: Iterable[str] | None = None, within: tuple[str, ...] = ()) -> Column:
        """Numbers; or text if `words` is given, in which a cell that differs from one of them only in case is that."""
        if name in within[:-1]:
            raise InputError(f"'{name}' is defined by itself, through '{within[-1]}'", "Use the file's own headers.")
        if name not in self._rules or name in within:
            return self._under(name, words)
        rule = self._rules[name]
        self.asked.add(name)
        with located(place=f"portfolio.columns.{name}"):
            if header := rule.since or rule.until:
                return self._years(name, header, rule)
            if rule.values is None:
                return self._from(name, rule.column or name, words, (*within, name))
            known = [*rule.values, *(words or ())]
            column = _translated(
                name, self._from(name, rule.column or name, known, (*within, name)), rule.values, words
            )
        if words is None and isinstance(column.values, pd.Categorical):
            raise InputError(f"'{name}' is mapped to text, and is used as a number", place=f"portfolio.columns.{name}")
        return column

    def is_text(self, name: str) -> bool:
        """Whether a column that no formula speaks for holds no numbers."""
        rule = self._rules.get(name, ColumnRule(column=name))
        if rule.values:
            return isinstance(next(iter(rule.values.values())), str)
        if rule.column and (formula := self._formula(rule.column)):
            return formula.op == "text" or (formula.op == "where" and formula.args[1].op == "text")
        return rule.column is not None and bool(self._under(rule.column, None).bad.all())

    def _formula(self, source: str) -> Formula | None:
        """The formula in `source`, unless it is a header."""
        if source in self._cells.header:
            return None
        try:
            formula = parse(source)
        except InputError:
            return None
        known = all(self.has(name) or name in self._parameters or name == "year" for name in formula.names)
        is_header = self._cells.find(source) and (formula.op == "name" or formula.tables or not known)
        return None if is_header or (formula.op == "name" and not known) else formula

    def _from(self, name: str, source: str, words: Iterable[str] | None, within: tuple[str, ...]) -> Column:
        if (formula := self._formula(source)) is None:
            if self._cells.find(source) is None:
                raise InputError(f"the policies have no column '{source}'", suggest(source, self._cells.header))
            return self._under(source, words)
        texts = compared_words([formula], self._parameters)
        parts = {part: self.get(part, texts.get(part), within) for part in sorted(formula.names) if self.has(part)}
        self.parameters_read |= dict.fromkeys((formula.names & self._parameters.keys()) - parts.keys(), name)
        values: dict[str, Any] = dict(self._parameters) | ({"year": calendar_time(self._date)} if self._date else {})
        values |= {part: as_strings(column.values) for part, column in parts.items()}
        text_names = {part for part, value in values.items() if np.asarray(value).dtype.kind in "UO"}
        gives_text = words is not None and self.is_text(name)
        checked = Formula("==", formula, Formula("text", value="")) if gives_text else formula
        check_formula(checked, {*values, *self._cells.header} - text_names, text_names, ())
        with np.errstate(all="ignore"):
            result = np.broadcast_to(Scope(values).at(0.0).value(formula), len(self._cells))
        unknown = np.zeros(result.size, dtype=bool) if gives_text else ~np.isfinite(result)
        bad = {part: column.bad for part, column in parts.items()}
        for part in parts:
            unknown |= bad[part] & (gives_text or part in texts)
        self.notes[f"{name} is {source}."] = None

        def cause(row: int) -> Fault:
            causes = (column.cause(row) for part, column in parts.items() if bad[part][row])
            return next(causes, Fault(FaultKind.NOT_A_NUMBER, f"{name} = {source}"))

        if words is None:
            return Column(np.where(unknown, np.nan, result), cause)
        labels = pd.Series(result if gives_text else np.char.mod("%.12g", result.astype(float)))
        return Column(pd.Categorical(labels.mask(unknown)), cause)

    def _under(self, name: str, words: Iterable[str] | None) -> Column:
        header = self._cells.find(name) or name
        self.used.add(header)
        if words is None and not np.isnan(numbers := self._cells.numbers(name)).any():
            return Column(numbers, lambda _: _complaint("", header, FaultKind.NOT_A_NUMBER))
        encoded = pc.dictionary_encode(self._cells.text(name))
        texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        if words is None:
            truths = np.array([_TRUTH.get(text.lower(), np.nan) for text in texts])[codes]
            values: Any = np.where(np.isnan(numbers), truths, numbers)
        else:
            values = pd.Categorical(_as_words(texts, set(words))).take(codes)
        return Column(values, lambda row: _complaint(texts[codes[row]], header, FaultKind.NOT_A_NUMBER))

    def _years(self, name: str, header: str, rule: ColumnRule) -> Column:
        if self._date is None:
            raise InputError("the years from or to a date need a valuation date", "Set valuation_date.")
        dates, today = self._dates(header), np.array([self._date], dtype="datetime64[D]")
        self.used.add(self._cells.find(header) or header)
        known, text = ~np.isnat(dates), self._cells.text(header)
        years = np.full(dates.size, np.nan)
        if rule.since:
            years[known] = years_since(dates[known], today)
        else:
            years[known] = years_until(dates[known], today, {key: start[known] for key, start in self._starts()})
        self.notes[f"{name} is the exact years {'since' if rule.since else 'until'} '{header}'."] = None
        return Column(years, lambda row: _complaint(text[row].as_py(), header, FaultKind.NOT_A_DATE))

    def _starts(self) -> Iterator[tuple[str, NDArray[np.datetime64]]]:
        for name, rule in self._rules.items():
            if rule.since:
                with contextlib.suppress(InputError):  # it is raised where that name is used
                    yield name, self._dates(rule.since)


def _as_words(texts: list[str], words: set[str]) -> list[str | None]:
    """The cells, with None for blanks. One that looks like one of the `words`, but for its case, is that word."""
    alike = {_folded(word): word for word in words}
    if len(alike) < len(words):  # the words themselves differ in no more than that
        alike = {}

    def read(text: str) -> str | None:
        if text in words:
            return text
        return alike.get(_folded(text), None if _is_blank(text) else unicodedata.normalize("NFC", text))

    return list(map(read, texts))


def _folded(text: str) -> str:
    """An accent can be stored in two ways, and a space in several."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _is_blank(text: str) -> bool:
    return is_error(text) or (is_missing(text) and text.lower() != "none")


def _complaint(text: str, header: str, kind: FaultKind) -> Fault:
    """Of a cell that is blank, or else of this kind."""
    if _is_blank(text):
        return Fault(FaultKind.MISSING_VALUE, f"'{header}' is {repr(text) if text else 'empty'}")
    short_year = kind is FaultKind.NOT_A_DATE and looks_like_date(text)
    return Fault(kind, f"'{header}' is '{text[:40]}'" + (", and years need four digits" if short_year else ""))


def _translated(name: str, column: Column, values: Mapping[str, float | str], words: Iterable[str] | None) -> Column:
    """The column in the model's words. A cell may have one of those already."""
    meanings: dict[str, float | str] = {
        word: word for word in (*(words or ()), *values.values()) if isinstance(word, str)
    }
    meanings |= values
    source = column.values
    found = [meanings.get(text) for text in source.categories] + [None]
    if isinstance(next(iter(values.values())), str):
        result: Any = pd.Categorical(found).take(source.codes)
    elif words is None:
        result = np.array(found, dtype=float)[source.codes]
    else:
        result = pd.Categorical([f"{v:.12g}" if isinstance(v, float) else v for v in found]).take(source.codes)
    kind = FaultKind.UNKNOWN_STATE if name == "state" else FaultKind.UNKNOWN_WORD
    unlisted = f"is not among the `values` of {name}"
    return Column(
        result, lambda row: column.cause(row) if source.codes[row] < 0 else Fault(kind, f"'{source[row]}' {unlisted}")
    )
