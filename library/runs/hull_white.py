"""For how long a run needs its Hull-White chain, and how close that chain is to the model on the run's payments."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..interest.built_chain import BuiltChain
from ..portfolio.book import Book
from ..portfolio.rows import horizons
from ..readers.run_file import RunFile
from ..readers.run_file.chain_keys import HullWhiteSettings
from ..results.interest import HullWhiteFacts
from ..results.policy import CashFlows
from ..results.run import Blocks
from ..tables.decrement import Table
from .blocks.findings import Findings


def horizon_to_cover(run_file: RunFile, tables: Mapping[str, Table], book: Book | None) -> float | None:
    """The years of the policies and of the exported paths. None stands for the longest horizon."""
    sections = run_file.sections
    # A formula can read a basis on a chain only if it is the valuation's, and a basis is built without the policies.
    if any(isinstance(keys.interest, HullWhiteSettings) for keys in sections.named_bases.values()):
        return None
    years, paths = longest_horizon(run_file, tables, book), sections.outputs.interest_paths
    return max(years, paths.request(years).years) if paths and years else years


def longest_horizon(run_file: RunFile, tables: Mapping[str, Table], book: Book | None) -> float | None:
    """That of the run's policy, or of any sound row of its `book`. None if no policy has an end in the future."""
    if run_file.kind == "calibration":
        return None
    case = run_file.outline(tables, run_file.lookups)
    if book is None:
        years = [case.horizon(), *run_file.sections.outputs.horizons]
    else:
        parts = [book, book.new_business] if book.new_business else [book]
        of_rows = [np.delete(horizons(case, part.rows.scope(case), len(part)), list(part.faults)) for part in parts]
        years = [float(each.max(initial=0.0)) for each in of_rows]
    return max(years) or None


def closeness(built: BuiltChain, flows: CashFlows | None) -> Findings:
    """The gap between the chain and the model on the expected `flows`, or without any on level annuities."""
    model, chain = built.hull_white, built.chain
    assert model is not None
    if flows is None:
        gap, payments = model.annuity_gap(chain)
    else:
        values = np.nan_to_num(np.array(flows.discounted_total, dtype=float))
        gap, payments = model.gap(chain, np.array(flows.years, dtype=float), values), "the expected cash flow"
    facts = HullWhiteFacts(
        mean_reversion=model.mean_reversion,
        volatility=model.volatility,
        horizon=model.years if model.phases is None else None,
        payments=payments,
        std_gap=gap.std,
        quantile_gap=gap.quantile,
    )
    return Findings(Blocks(hull_white=facts), model.warnings(chain, gap, payments))


def path_warnings(built: BuiltChain, years: float) -> list[str]:
    """What to say of exported paths that run for more `years` than their chain was chosen for."""
    model = built.hull_white
    if model is None or years <= model.years:
        return []
    gap, payments = model.annuity_gap(built.chain, years)
    return model.warnings(built.chain, gap, f"{payments} on the exported paths")
