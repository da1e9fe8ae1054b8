"""Posts a finished run's headline figures and report path to Prefect."""

from __future__ import annotations

import re
from pathlib import Path

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from thiele.report.key_figures import key_figures
from thiele.runs.folder import REPORT
from thiele.runs.manifest import read_manifest
from thiele.runs.results_file import read_results


def slug(name: str) -> str:
    """A name in the letters that Prefect allows in keys."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") or "run"


def as_text(text: str) -> str:
    """Markdown that shows the text as it is."""
    return re.sub(r"([\\`*_\[\]<>|#&~!])", r"\\\1", " ".join(text.split()))


def post_artifacts(folder: Path) -> None:
    """Runs of one file share their keys, so Prefect lists them as versions of one artifact."""
    manifest = read_manifest(folder)
    key = slug(Path(manifest["run_file"]).stem)
    title = as_text(", ".join(filter(None, [manifest["title"], manifest["valuation_date"]])))
    results = read_results(folder)
    figures = key_figures(results)
    rows = [{"figure": figure.label, "value": figure.value, "shown": figure.text} for figure in figures]
    create_table_artifact(rows, key=f"{key}-figures", description=title)
    paragraphs = [
        f"# {title}",
        f"Report: `` {folder / REPORT} ``",
        f"Hash of the run: `{manifest['sha256']}`",
        as_text(results.headline.variance_note or ""),
        *(f"**Warning.** {as_text(warning)}" for warning in manifest["warnings"]),
    ]
    create_markdown_artifact("\n\n".join(filter(None, paragraphs)), key=f"{key}-report", description=title)
