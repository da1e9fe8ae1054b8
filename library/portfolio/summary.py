"""The `portfolio` block of results.json."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from ..results.book import (
    BookAccuracy,
    BookCashFlows,
    BookDensity,
    BookPremium,
    BookQuantiles,
    Cause,
    GroupCashFlows,
    GroupTotals,
    LargePolicy,
    MonthlyCashFlows,
    NewBusinessTotals,
    Portfolio,
    Reconciliation,
    RowSetAside,
    YearlyCashFlows,
)
from ..results.policy import Products
from .bad_rows import kind_of
from .policy_files import file_names
from .policy_tables import PolicyTables
from .projection import Projection
from .quantiles import Quantiles
from .valued_book import ValuedBook

_LISTED = 20
_LARGEST = 10
_GROUPS = 500


def summarise(valued: ValuedBook, tables: PolicyTables) -> Portfolio:
    """The block of a valued book, whose `tables` give its rows and groups."""
    book, audit = valued.book, valued.audit
    new = tables.new.valued if tables.new else None
    return Portfolio(
        policies=len(tables.policies),
        lives=float(valued.rows.count.sum()),
        reserve=valued.reserve,
        variance=valued.variance,
        std=valued.std,
        interest_variance=valued.interest_variance,
        biometric_variance=valued.biometric_variance,
        duration=valued.duration,
        convexity=valued.convexity,
        value_of_basis_point=valued.value_of_basis_point,
        reconciliation=_reconciliation(book.read, tables),
        products=_products(valued),
        cash_flows=_cash_flows(valued),
        totals={name: _totals(tables.totals(name)) for name in book.groups},
        largest=_largest(tables.policies),
        accuracy=BookAccuracy(
            tolerance=valued.tolerance,
            checked=audit.checked,
            reserve=audit.reserve,
            std=audit.std,
            estimated_error=valued.error,
        ),
        files=[name for stem, table in tables.to_write().items() for name in file_names(stem, table)],
        notes=list(book.notes),
        variance_note=valued.variance_note,
        std_standard_error=valued.simulated.std_standard_error if valued.simulated else None,
        variance_method=valued.simulated.method if valued.simulated else None,
        premium=_premium(valued, tables.policies),
        quantiles=_quantiles(valued.quantiles) if valued.quantiles else None,
        new_business=_new_business(new, tables.new_business) if new else None,
    )


def _reconciliation(read: int, tables: PolicyTables) -> Reconciliation:
    kinds = Counter(kind_of(bad.faults) for bad in tables.bad_rows)
    return Reconciliation(
        read=read,
        valued=len(tables.policies),
        new_business=len(tables.new_business) if tables.new else None,
        set_aside=len(tables.bad_rows),
        causes=[Cause(cause=str(kind), rows=rows) for kind, rows in kinds.most_common()],
        first=[
            RowSetAside(row=int(bad.book.row_numbers[bad.place]), id=bad.book.label(bad.place), cause=bad.cause)
            for bad in tables.bad_rows[:_LISTED]
        ],
    )


def _new_business(valued: ValuedBook, policies: pd.DataFrame) -> NewBusinessTotals:
    return NewBusinessTotals(
        policies=len(policies),
        lives=float(valued.rows.count.sum()),
        reserve=valued.reserve,
        products=_products(valued),
        cash_flows=_yearly_flows(valued),
        premium=_premium(valued, policies),
    )


def _products(valued: ValuedBook) -> Products:
    means = valued.flows.by_year(discounted=True).sum(axis=0)
    return Products(names=list(valued.case.contract.products), means=means.tolist())


def _cash_flows(valued: ValuedBook) -> BookCashFlows:
    projection = valued.projection
    return BookCashFlows(
        **dict(_yearly_flows(valued)),
        months=_monthly_flows(projection) if projection.monthly else None,
        groups={name: _group_flows(projection, name) for name in projection.groups},
    )


def _monthly_flows(projection: Projection) -> MonthlyCashFlows:
    plain, discounted = projection.cash_flows(monthly=True), projection.cash_flows(monthly=True, discounted=True)
    return MonthlyCashFlows(products=_lists(plain), discounted=_lists(discounted))


def _group_flows(projection: Projection, by: str) -> GroupCashFlows:
    values, flows = list(projection.groups[by]), projection.cash_flows(by=by)
    by_product = {name: flows[name].to_numpy().reshape(len(values), -1).tolist() for name in flows.columns}
    return GroupCashFlows(values=values, products=by_product)


def _lists(table: pd.DataFrame) -> dict[str, list[float]]:
    return {name: table[name].tolist() for name in table.columns}


def _yearly_flows(valued: ValuedBook) -> YearlyCashFlows:
    plain, discounted = valued.cash_flows(), valued.cash_flows(discounted=True)
    return YearlyCashFlows(years=plain.index.tolist(), products=_lists(plain), discounted=_lists(discounted))


def _totals(table: pd.DataFrame) -> GroupTotals:
    if len(table) > _GROUPS:
        large = table["reserve"].abs().rank(method="first", ascending=False) < _GROUPS
        rest = table[~large].sum().to_frame(f"({(~large).sum():,} others)").T
        table = pd.concat([table[large], rest]).astype({"policies": int})
    return GroupTotals(
        values=table.index.tolist(),
        policies=table["policies"].tolist(),
        lives=table["lives"].tolist(),
        reserve=table["reserve"].tolist(),
        premium=table["premium"].tolist() if "premium" in table else None,
    )


def _largest(policies: pd.DataFrame) -> list[LargePolicy]:
    rows = policies.iloc[np.argsort(-policies["total_reserve"].abs().to_numpy(), kind="stable")[:_LARGEST]]
    return [
        LargePolicy.model_validate({name: record.get(name) for name in LargePolicy.model_fields})
        for record in rows.to_dict("records")
    ]


def _premium(valued: ValuedBook, policies: pd.DataFrame) -> BookPremium | None:
    if valued.book.premium is None:
        return None
    total, solved = valued.total(np.nan_to_num(valued.figures["premium"])), int(policies["premium"].count())
    return BookPremium(parameter=valued.book.premium, total=total, policies=solved)


def _quantiles(found: Quantiles) -> BookQuantiles:
    return BookQuantiles(
        method=found.method,
        levels=found.levels.tolist(),
        values=found.values.tolist(),
        standard_errors=found.standard_errors.tolist(),
        expected_shortfall=found.expected_shortfall.tolist(),
        skewness=found.skewness,
        paths=found.paths,
        density=BookDensity(x=found.x.tolist(), pdf=found.pdf.tolist(), cdf=found.cdf.tolist()),
    )
