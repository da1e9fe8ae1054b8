"""The figures of a book of policies."""

from __future__ import annotations

from collections.abc import Mapping

from .block import Block, Matrix, Maybe, Number, Numbers
from .policy import Products


class Cause(Block):
    cause: str
    rows: int


class RowSetAside(Block):
    row: int
    id: str
    cause: str


class Reconciliation(Block):
    read: int
    valued: int
    new_business: Maybe[int] = None
    set_aside: int
    causes: list[Cause]
    first: list[RowSetAside]


class MonthlyCashFlows(Block):
    """Index 0 is the first month after the valuation."""

    products: Mapping[str, Numbers]
    discounted: Mapping[str, Numbers]


class GroupCashFlows(Block):
    """Each product has a row for each of the column's `values`, and in it an entry for each year."""

    values: list[str]
    products: Mapping[str, Matrix]


class YearlyCashFlows(Block):
    years: list[int]
    products: Mapping[str, Numbers]
    discounted: Mapping[str, Numbers]


class BookCashFlows(YearlyCashFlows):
    months: Maybe[MonthlyCashFlows] = None
    groups: Maybe[dict[str, GroupCashFlows]] = None


class GroupTotals(Block):
    """Each list has an entry for each of the column's `values`."""

    values: list[str]
    policies: list[int]
    lives: Numbers
    reserve: Numbers
    premium: Maybe[Numbers] = None


class LargePolicy(Block):
    row: int
    id: str | None
    count: Number
    reserve: Number
    std: Number
    total_reserve: Number


class BookAccuracy(Block):
    tolerance: float
    checked: int
    reserve: Number
    std: Number
    estimated_error: Maybe[float] = None


class BookPremium(Block):
    parameter: str
    total: Number
    policies: int


class BookDensity(Block):
    x: Numbers
    pdf: Numbers
    cdf: Numbers


class BookQuantiles(Block):
    """`standard_errors` are those of the simulation, and `paths` is 0 where nothing was simulated."""

    method: str
    levels: list[float]
    values: Numbers
    standard_errors: Numbers
    expected_shortfall: Numbers
    skewness: Number
    paths: int
    density: BookDensity


class NewBusinessTotals(Block):
    """The policies that are issued after the valuation date, valued to that date."""

    policies: int
    lives: Number
    reserve: Number
    products: Products
    cash_flows: YearlyCashFlows
    premium: Maybe[BookPremium] = None


class Portfolio(Block):
    policies: int
    lives: Number
    reserve: Number
    variance: Number
    std: Number
    interest_variance: Number
    biometric_variance: Number
    duration: Number
    convexity: Number
    value_of_basis_point: Number
    reconciliation: Reconciliation
    products: Products
    cash_flows: BookCashFlows
    totals: dict[str, GroupTotals]
    largest: list[LargePolicy]
    accuracy: BookAccuracy
    files: list[str]
    notes: list[str]
    variance_note: Maybe[str] = None
    std_standard_error: Maybe[float] = None
    variance_method: Maybe[str] = None
    premium: Maybe[BookPremium] = None
    quantiles: Maybe[BookQuantiles] = None
    new_business: Maybe[NewBusinessTotals] = None
