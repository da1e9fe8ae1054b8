"""The headline figures, the warnings and the range of outcomes."""

from __future__ import annotations

from ...results.headline import Tail, leading_tail
from ...results.run import RunResults
from ..formats import Json
from ..key_figures import key_figures, tail_style
from ..tables import DAY, LEVEL, TEXT, Cell, Column, Style, Table, column, facts, table
from .section import Section


def summary(results: RunResults, manifest: Json) -> Section:
    figures = key_figures(results)
    warnings = list(dict.fromkeys([*results.warnings, *manifest.get("warnings", ())]))
    tail = leading_tail(results)
    parts = {
        "figures": figures,
        "warnings": warnings,
        "run": facts(
            "This run",
            ("Title", results.title, TEXT),
            ("Valuation date", results.valuation_date, DAY),
            ("Variance", results.headline.variance_note, TEXT),
        ),
        "headline": table(
            "Headline figures",
            column("Figure", [f"{each.label} ({each.unit})" if each.unit else each.label for each in figures]),
            Column("Value", [Cell(figure.value, figure.style) for figure in figures]),
            column("Note", [figure.note for figure in figures]),
        ),
        "warning_list": table("Warnings", column("", warnings)),
        "outcomes": _outcomes(tail, tail_style(results)) if tail else None,
    }
    return Section("summary", "Summary", parts)


def _outcomes(tail: Tail, style: Style) -> Table | None:
    return table(
        "Range of outcomes",
        column("Level", tail.levels, LEVEL),
        column("Quantile", tail.quantiles, style),
        column("Expected shortfall", tail.expected_shortfall, style),
    )
