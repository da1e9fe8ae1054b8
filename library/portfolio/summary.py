"""The `portfolio` block of results.json."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .bad_rows import kind_of
from .policy_files import file_names

if TYPE_CHECKING:
    from .result import PortfolioValuation

_LISTED = 20
_LARGEST = 10
_GROUPS = 500


def summarise(result: PortfolioValuation) -> dict[str, Any]:
    book, audit, products = result._book, result._audit, list(result._case.contract.products)
    plain, discounted = result.cash_flows(), result.cash_flows(discounted=True)
    block: dict[str, Any] = {
        "policies": len(result.policies),
        "lives": float(result._counts.sum()),
        **{
            name: getattr(result, name)
            for name in (
                "reserve",
                "variance",
                "std",
                "interest_variance",
                "biometric_variance",
                "duration",
                "convexity",
            )
        },
        "value_of_basis_point": -1e-4 * result._timed[0] + 0.5e-8 * result._timed[1],
        "reconciliation": _reconciliation(result),
        "products": {"names": products, "means": result._flows.by_year(discounted=True).sum(axis=0).tolist()},
        "cash_flows": {
            "years": plain.index.tolist(),
            "products": plain.to_dict("list"),
            "discounted": discounted.to_dict("list"),
        },
        "totals": {name: _totals(result.totals(name)) for name in book.groups},
        "largest": _largest(result.policies),
        "accuracy": {
            "tolerance": result._tolerance,
            "checked": audit.checked,
            "reserve": audit.reserve,
            "std": audit.std,
        },
        "files": [name for stem, table in result._tables().items() for name in file_names(stem, table)],
        "notes": list(book.notes),
    }
    if result._variance_note:
        block["variance_note"] = result._variance_note
    if book.premium is not None:
        premiums = result._figures["premium"]
        total, count = result._total(np.nan_to_num(premiums)), int(np.isfinite(premiums).sum())
        block["premium"] = {"parameter": book.premium, "total": total, "policies": count}
    if (found := result._quantiles) is not None:
        lists = ("levels", "values", "standard_errors", "expected_shortfall")
        block["quantiles"] = {
            "method": found.method,
            **{name: getattr(found, name).tolist() for name in lists},
            "skewness": found.skewness,
            "paths": found.paths,
            "density": {name: getattr(found, name).tolist() for name in ("x", "pdf", "cdf")},
        }
    return block


def _reconciliation(result: PortfolioValuation) -> dict[str, Any]:
    book, faults = result._book, result._faults
    kinds = Counter(kind_of(causes) for _, causes in sorted(faults.items()))
    return {
        "read": len(book),
        "valued": len(result.policies),
        "set_aside": len(faults),
        "causes": [{"cause": kind, "rows": rows} for kind, rows in kinds.most_common()],
        "first": [
            {"row": int(book.row_numbers[row]), "id": book.label(row), "cause": "; ".join(faults[row])}
            for row in sorted(faults)[:_LISTED]
        ],
    }


def _totals(table: pd.DataFrame) -> dict[str, Any]:
    if len(table) > _GROUPS:
        large = table["reserve"].abs().rank(method="first", ascending=False) < _GROUPS
        rest = table[~large].sum().to_frame(f"({(~large).sum():,} others)").T
        table = pd.concat([table[large], rest]).astype({"policies": int})
    return {"values": table.index.tolist(), **{str(name): column.tolist() for name, column in table.items()}}


def _largest(policies: pd.DataFrame) -> list[dict[Any, Any]]:
    rows = policies.iloc[np.argsort(-policies["total_reserve"].abs().to_numpy(), kind="stable")[:_LARGEST]]
    names = ("row", "id", "count", "reserve", "std", "total_reserve")
    return [{name: record.get(name) for name in names} for record in rows.to_dict("records")]
