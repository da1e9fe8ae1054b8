"""The headline figures of many runs through time. Runs with the same title, dates apart, are one job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from urllib.parse import quote

from ..results.run import RunResults
from .charts import Axis, Chart, Series, chart
from .formats import Json
from .key_figures import Figure, key_figures
from .sections.section import Section
from .tables import COUNT, DAY, Cell, Column, Table, column, table

_MOST_CHARTS = 4
_NOT_MONEY = {"policies": "Number", "phases": "Number", "log_likelihood": "Value"}


@dataclass(frozen=True)
class PastRun:
    """A finished run. `folder` is its path from the folder of the index."""

    folder: str
    manifest: Json
    results: RunResults

    @cached_property
    def as_json(self) -> Json:
        """The run as users' templates get it."""
        return {"folder": self.folder, "manifest": self.manifest, "results": self.results.to_dict()}


def history(runs: Sequence[PastRun]) -> list[Section]:
    """A section for each job among `runs`, which come oldest first."""
    jobs: dict[str, list[PastRun]] = {}
    for run in runs:
        jobs.setdefault(run.manifest.get("series") or _title(run), []).append(run)
    return [_job(f"job-{number}", _title(own[-1]), own) for number, own in enumerate(jobs.values(), 1)]


def _title(run: PastRun) -> str:
    return run.results.title or "Untitled"


def _job(key: str, title: str, runs: list[PastRun]) -> Section:
    # By label, so that quantiles at different levels never share a line.
    figures = [{figure.label: figure for figure in key_figures(run.results)} for run in runs]
    labels = list(dict.fromkeys(label for own in reversed(figures) for label in own if own[label].key != "shortfall"))
    paths = {label: [own.get(label) for own in figures] for label in labels}
    parts = {
        "runs": [run.as_json for run in runs],
        "latest": runs[-1].results,
        "figures": list(figures[-1].values()),
        "charts": [_chart(label, runs, paths[label]) for label in labels[:_MOST_CHARTS]] if len(runs) > 1 else [],
        "table": _table(runs[::-1], {label: path[::-1] for label, path in paths.items()}),
    }
    return Section(key, title, parts)


def _chart(label: str, runs: list[PastRun], figures: list[Figure | None]) -> Chart | None:
    dates = [run.results.valuation_date for run in runs]
    dated = all(dates) and len(set(dates)) > 1
    x = [date.fromisoformat(day).toordinal() for day in dates if day] if dated else range(1, len(runs) + 1)
    latest = {at: figure for at, figure in zip(x, figures, strict=True) if figure}
    first = next(iter(latest.values()))
    # Drawn as printed, or rounding noise in a constant figure would look like a trend.
    values = [figure.style.rounded(figure.value) for figure in latest.values()]
    return chart(
        label,
        Axis("Valuation date", "date") if dated else Axis("Run, from the oldest", "whole"),
        Axis("Basis points" if first.unit == "bp" else _NOT_MONEY.get(first.key, "Amount"), "amount"),
        Series("", list(latest), values, "marked"),
        note="Where a date was run more than once, the latest run is drawn." if len(set(x)) < len(x) else "",
    )


def _table(runs: list[PastRun], paths: dict[str, list[Figure | None]]) -> Table | None:
    def cells(figures: list[Figure | None]) -> list[Cell]:
        return [Cell(figure.value, figure.style) if figure else Cell(None) for figure in figures]

    def unit(figures: list[Figure | None]) -> str:
        return next((f", {figure.unit}" for figure in figures if figure and figure.unit), "")

    dates, folders = [run.results.valuation_date for run in runs], [run.folder for run in runs]
    names = [column("Valuation date", dates, DAY)]
    if not all(dates) or len(set(dates)) < len(dates):
        names.insert(0, column("Run", folders))
    links = [
        replace(cell, link=quote(f"{folder}/report.html", errors="surrogateescape"))
        for cell, folder in zip(names[0].cells, folders, strict=True)
    ]
    return table(
        "Reports, the latest first",
        replace(names[0], cells=links),
        *names[1:],
        column("Warnings", [len(run.results.warnings) for run in runs], COUNT),
        *(Column(label + unit(figures), cells(figures)) for label, figures in paths.items()),
    )
