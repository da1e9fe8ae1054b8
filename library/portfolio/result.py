"""The valuation of a book, put together from those of its chunks."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..contracts.interest_slips import curve_warnings
from ..contracts.likely_slips import doubts
from ..contracts.scenarios import Scenario, scenario_effects
from ..errors import InputError, suggest
from ..interest.chains.chain import Chain, dynamics_of
from ..model.jump_process import JumpProcess
from ..numerics.arrays import Floats
from ..regulation.solvency2.capital import Solvency, solvency2
from ..regulation.solvency2.parameters import solvency_settings
from ..solvers.batch.cash_flows import Flows
from ..solvers.batch.submodel import depends_on_rate
from ..words import squeezed
from .audit import Audit, Shape, audit, biometric_shape
from .bad_rows import sound_rows
from .book import Book
from .changed_reserves import BookReserves, Part
from .chunks import FIGURES, Chunk, ChunkResult
from .interest_risk import interest_variance, timed_values
from .quantiles import PATHS, Quantiles, Risk, book_quantiles

LEVELS = (0.005, 0.05, 0.5, 0.95, 0.995)

_NOT_ASKED = "The variance was not asked for."
_NOT_GIVEN = (
    "Intensities or payments depend on the short rate, so the book's variance and quantiles are not given. Each "
    "policy's own standard deviation is right, but they must not be added: the policies share one path of interest."
)
_PERPETUAL_YEARS = 100


def check_simulation(levels: Sequence[float], paths: int | None, seed: int) -> None:
    if not all(isinstance(level, numbers.Real) and 0 < level < 1 for level in levels):
        raise InputError("a level is not between 0 and 1", "Give levels such as 0.995.", place="outputs.quantiles")
    if paths is not None and not (isinstance(paths, numbers.Integral) and 100 <= paths <= limits.PATHS):
        raise InputError(f"there are {paths} paths", f"Give 100 to {limits.PATHS:,}.", place="outputs.paths")
    if not (isinstance(seed, numbers.Integral) and seed >= 0):
        raise InputError(f"the seed is {seed!r}", "Give a whole number, 0 or more.", place="outputs.seed")


def combine(
    book: Book,
    chunks: Sequence[Chunk],
    parts: Sequence[ChunkResult],
    *,
    levels: Sequence[float] = LEVELS,
    paths: int | None = None,
    seed: int = 0,
) -> PortfolioValuation:
    """`parts` are the results of the chunks, in their order."""
    check_simulation(levels, paths, seed)
    return PortfolioValuation(book, chunks, parts, (tuple(levels), paths or PATHS, seed))


class PortfolioValuation:
    """The figures of a book, as `value_portfolio` returns them. A variance that is not given is None."""

    def __init__(
        self,
        book: Book,
        chunks: Sequence[Chunk],
        parts: Sequence[ChunkResult],
        simulation: tuple[Sequence[float], int, int],
    ) -> None:
        self._book, self._simulation = book, simulation
        self._case, self._pricing, self._tolerance = chunks[0].case, chunks[0].pricing, chunks[0].tolerance
        self._faults = dict(book.faults)
        figures = np.full((len(FIGURES), len(book)), np.nan)
        for chunk, part in zip(chunks, parts, strict=True):
            figures[:, chunk.index] = part.figures
            self._faults |= {int(chunk.index[row]): [cause] for row, cause in part.faults.items()}
        book.accept(self._faults)
        self._valued = sound_rows(self._faults, len(book))
        self._order = [chunk.index for chunk in chunks]
        self._figures = dict(zip(FIGURES, figures[:, self._valued], strict=True))
        self._rows = book.rows.take(self._valued)
        if book.premium is not None:
            self._rows = self._rows.with_column(book.premium, np.nan_to_num(self._figures["premium"]))
        self._counts = self._rows.count
        self._flows = Flows.total([part.flows for part in parts if part.flows is not None])
        self._horizon = max(part.horizon for part in parts)
        self._chain = self._case.scope().chain
        self._coupled = depends_on_rate(JumpProcess(self._case), self._case.scope())
        self._variance_note = _NOT_ASKED if not book.settings.variance else _NOT_GIVEN if self._coupled else None
        self._index: pd.Index | None = None

    def _total(self, values: Floats) -> float:
        return float(np.sum(values * self._counts))

    @cached_property
    def reserve(self) -> float:
        """The sum of every row's reserve times its count."""
        return self._total(self._figures["reserve"])

    @property
    def mean(self) -> float:
        """The expected present value, the same as `reserve`."""
        return self.reserve

    @cached_property
    def interest_variance(self) -> float | None:
        """The variance of the expected present value given the path of interest."""
        if self._variance_note:
            return None
        return interest_variance(self._flows, self._chain, self._chain) if self._flows.random and self._chain else 0.0

    @cached_property
    def biometric_variance(self) -> float | None:
        """The rest of the variance, which comes from the lives and from random amounts."""
        return None if self._variance_note else self._total(self._own_variances)

    @property
    def variance(self) -> float | None:
        interest, biometric = self.interest_variance, self.biometric_variance
        return None if interest is None or biometric is None else interest + biometric

    @property
    def std(self) -> float | None:
        return None if (variance := self.variance) is None else math.sqrt(variance)

    @property
    def duration(self) -> float | None:
        """The mean time of the discounted expected cash flow; None for a reserve of about zero."""
        return self._per_reserve(self._timed[0])

    @property
    def convexity(self) -> float | None:
        """The mean of the square of that time."""
        return self._per_reserve(self._timed[1])

    @cached_property
    def policies(self) -> pd.DataFrame:
        """The rows that were valued, in the book's order. All but `total_reserve` is for one life."""
        book, rows = self._book, self._rows
        table: dict[str, Any] = {"row": book.row_numbers[self._valued]}
        table |= {} if book.ids is None else {"id": book.ids.take(self._valued).to_pandas()}
        table |= {"count": rows.count, "state": book.groups["state"][self._valued]}
        table |= {name: rows.columns[name] for name in ("age", "duration")}
        table |= {} if book.premium is None else {"premium": self._figures["premium"]}
        table |= {"reserve": self._figures["reserve"]} | ({} if self._stds is None else {"std": self._stds})
        return self._indexed(pd.DataFrame(table | {"total_reserve": table["reserve"] * rows.count}), self._valued)

    @cached_property
    def set_aside(self) -> pd.DataFrame:
        """The rows that were not valued: their number, the cause, and their cells as text."""
        index = np.array(sorted(self._faults), dtype=np.int64)
        table: dict[str, Any] = {"row": self._book.row_numbers[index]}
        table["cause"] = pd.Series(["; ".join(self._faults[row]) for row in index.tolist()], dtype=str)
        for header, cells in self._book.cells.items():
            table[f"{header} (file)" if header in table else header] = cells.take(index).to_pandas()
        return self._indexed(pd.DataFrame(table), index)

    def cash_flows(self, *, discounted: bool = False) -> pd.DataFrame:
        """The expected payments by year and product, or their present values. An infinite horizon gives 100 years."""
        years = max(math.ceil(self._horizon - 1e-9), 1) if self._horizon < math.inf else _PERPETUAL_YEARS
        flows = self._flows.by_year(discounted=discounted)[:years]
        products = pd.Index(self._case.contract.products, name="product")
        return pd.DataFrame(flows, pd.RangeIndex(1, len(flows) + 1, name="year"), products)

    def totals(self, by: str) -> pd.DataFrame:
        """The rows, lives, reserve and premium for each value of a column."""
        table = pd.DataFrame({"policies": 1, "lives": self._counts, "reserve": self._figures["reserve"] * self._counts})
        if self._book.premium is not None:
            table["premium"] = self._figures["premium"] * self._counts
        totals = table.groupby(self._labels(by)[self._valued], observed=True, dropna=False).sum()
        totals.index = pd.Index(["" if pd.isna(label) else label for label in totals.index], name=by)
        as_numbers = pd.to_numeric(totals.index.to_series(), errors="coerce").to_numpy(float)
        return totals if by == "state" else totals.iloc[np.lexsort((totals.index.to_numpy(str), as_numbers))]

    @property
    def quantiles(self) -> pd.DataFrame:
        """By level: the quantile, its standard error, and the mean beyond it. `attrs["method"]` says how."""
        if (found := self._quantiles) is None:
            raise InputError("the book has no quantiles", self._variance_note or "")
        columns = {"quantile": found.values, "standard_error": found.standard_errors}
        table = pd.DataFrame(
            columns | {"expected_shortfall": found.expected_shortfall}, pd.Index(found.levels, name="level")
        )
        table.attrs["method"] = found.method
        return table

    def scenarios(self, scenarios: Sequence[Scenario]) -> pd.DataFrame:
        """The book's reserve under each scenario and its change from the base. Premiums stay at their base values."""
        self._book.check_scenarios(self._case, scenarios)
        return scenario_effects(self._case, scenarios, self._reserves)

    def solvency2(self, **settings: Any) -> Solvency:
        """The standard formula's life module and interest shocks. The keywords are the keys of `[solvency2]`."""
        return solvency2(self._case, solvency_settings(settings), self._reserves)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user of these figures should know."""
        return (*self._first_warnings, *self._audit.warnings, *self._quantile_warnings())

    def to_dict(self) -> dict[str, Any]:
        """The `portfolio` block of results.json."""
        from .summary import summarise

        return summarise(self)

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the policies' figures, and the rows set aside if there are any. Returns the files."""
        from .policy_files import write_tables

        return write_tables(self._tables(), Path(folder))

    def __repr__(self) -> str:
        return f"PortfolioValuation({self._valued.size:,} policies, reserve {self.reserve:,.2f})"

    def _std_under(self, chain: Chain) -> float:
        """The standard deviation under another chain, for the same cash flow and the same biometric variance."""
        if self._chain is None or self.biometric_variance is None:
            return math.nan
        return math.sqrt(interest_variance(self._flows, self._chain, dynamics_of(chain)) + self.biometric_variance)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"policies": self.policies} | ({"set-aside": self.set_aside} if self._faults else {})

    def _indexed(self, table: pd.DataFrame, rows: Any) -> pd.DataFrame:
        return table if self._index is None else table.set_axis(self._index[rows])

    def _labels(self, name: str) -> Any:
        book = self._book
        if name in book.groups:
            return book.groups[name]
        if name in book.texts:
            return pd.Categorical(book.rows.columns[name])
        if name in book.rows.columns:
            return pd.Categorical(np.char.mod("%.12g", book.rows.columns[name]))
        for header, cells in book.cells.items():
            if squeezed(header) == squeezed(name):
                return pd.Categorical(cells.dictionary_encode().to_pandas())
        raise InputError(f"the policies have no column '{name}'", suggest(name, [*book.groups, *book.cells]))

    def _per_reserve(self, value: float) -> float | None:
        gross = float(np.abs(self._flows.by_year(discounted=True)).sum())
        return value / self.reserve if abs(self.reserve) > 1e-6 * gross else None

    @cached_property
    def _timed(self) -> tuple[float, float]:
        return timed_values(self._flows, self._chain)

    @cached_property
    def _stds(self) -> Floats | None:
        return np.sqrt(self._figures["variance"].clip(0.0)) if self._book.settings.variance else None

    @cached_property
    def _own_variances(self) -> Floats:
        own = self._figures["variance"] - self._figures["interest_variance"]
        return np.where(own > 1e-12 * self._figures["gross"] ** 2, own, 0.0)

    @cached_property
    def _shape(self) -> Shape | None:
        if not (self.biometric_variance or 0.0) > 0.002 * (self.variance or 0.0):
            return Shape()
        return biometric_shape(self._case, self._rows, self._own_variances)

    @cached_property
    def _quantiles(self) -> Quantiles | None:
        if self.interest_variance is None or self.biometric_variance is None:
            return None
        risk = Risk(self.reserve, self.interest_variance, self.biometric_variance, self._shape or Shape())
        return book_quantiles(risk, self._flows, self._chain, *self._simulation)

    @cached_property
    def _audit(self) -> Audit:
        return audit(
            self._case, self._rows, self._figures["reserve"], self._figures["gross"], self._stds, self._tolerance
        )

    @cached_property
    def _reserves(self) -> BookReserves:
        places = np.full(len(self._book), -1)
        places[self._valued] = np.arange(self._valued.size)
        kept = [places[index][places[index] >= 0] for index in self._order]
        numbers = self._book.row_numbers[self._valued]
        parts = [Part(self._rows.take(index), index, numbers[index]) for index in kept if index.size]
        return BookReserves(parts, self._tolerance)

    @cached_property
    def _first_warnings(self) -> list[str]:
        """The warnings that take no further work."""
        found = [*self._book.warnings, *doubts(self._case)]
        if self._faults:
            found.append(f"{len(self._faults):,} of {len(self._book):,} rows were set aside, and are in no total.")
        for basis in (self._case.interest, self._pricing or self._case.interest):
            found += curve_warnings(basis, self._horizon)
        if self._coupled:
            found += [_NOT_GIVEN] if self._book.settings.variance else []
            found.append("Duration and convexity hold the cash flow fixed, though it depends on the short rate.")
        if (name := self._book.premium) is not None:
            premiums = self._figures["premium"]
            if lacking := int(np.isnan(premiums).sum()):
                found.append(
                    f"{lacking:,} of the policies have no premium, because their value does not depend on {name}."
                )
            if negative := int((premiums < 0).sum()):
                found.append(
                    f"{name} is negative for {negative:,} of the policies. Benefits are positive, premiums negative."
                )
        paid = np.abs(self._flows.by_year(discounted=False)).sum(axis=0)
        found += [
            f"No policy ever pays '{name}'."
            for name, sum_ in zip(self._case.contract.products, paid, strict=True)
            if not sum_
        ]
        if idle := int(np.count_nonzero(self._figures["gross"] == 0)):
            found.append(f"{idle:,} of the policies have no payments to come, and so a reserve of 0.")
        return list(dict.fromkeys(found))

    def _quantile_warnings(self) -> list[str]:
        biometric, variance = self.biometric_variance, self.variance
        if not biometric or not variance or biometric < 0.1 * variance:
            return []
        lives = biometric**2 / self._total(self._own_variances**2)
        if self._shape and lives >= 30 and abs(self._shape.skewness) * (biometric / variance) ** 1.5 < 1:
            return []
        return ["A few lives or a few claims carry much of the book's risk, so its quantiles are only rough."]
