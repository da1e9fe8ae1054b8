"""The pages: each is one HTML file that needs nothing else.

The built-in templates read the schema. Users' templates are promised plain JSON, so each page gets that too.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..results.comparison import Comparison
from ..results.run import RunResults
from .comparison import comparison
from .environment import check_templates, render
from .formats import Json
from .history import PastRun, history
from .outline import outline

__all__ = ["check_templates", "render_comparison", "render_history", "render_report"]


def render_report(results: RunResults, manifest: Json, templates: Path | None = None) -> str:
    """The report of a run. Files in the folder `templates` replace the built-in ones of the same name."""
    summary, *sections = outline(results, manifest)
    as_json = {"results": results.to_dict(), "manifest": manifest}
    return render("report.html", templates, run_results=results, summary=summary, sections=sections, **as_json)


def render_history(runs: Sequence[PastRun], templates: Path | None = None) -> str:
    """The index of `runs`, which come oldest first."""
    return render("history.html", templates, runs=[run.as_json for run in runs], jobs=history(runs))


def render_comparison(walk: Comparison, templates: Path | None = None) -> str:
    """The walk from one run's reserve to another's."""
    return render("comparison.html", templates, comparison=walk, part=comparison(walk), walk=walk.to_dict())
