"""The steps around the valuation that fill a run folder: the copies of the inputs, the results and the report."""

from __future__ import annotations

import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from ..readers.run_file import RunFile, read_run_file
from ..report.pages import check_templates, render_report
from ..report.workbook import write_workbook
from ..results.run import RunResults
from .folder import REPORT, RESULTS, WORKBOOK
from .input_copies import Copies, stamp, still_arriving
from .manifest import Manifest, write_json


def check_inputs(file: Path, valuation_date: date | None, settle: float = 0) -> RunFile:
    """Check the run file, and that its inputs are there and have not changed for `settle` seconds."""
    run_file = read_run_file(file, valuation_date=valuation_date)
    if run_file.templates:
        check_templates(run_file.templates)
    if settle and run_file.inputs:
        stamps = {path: stamp(path) for path in run_file.inputs.values()}
        age = time.time() - max(modified for _, modified in stamps.values()) / 1e9
        time.sleep(min(max(settle - age, 0), settle))
        for path, before in stamps.items():
            if stamp(path) != before:
                raise still_arriving(path)
    return run_file


def copy_inputs(copies: Copies, checked: RunFile, valuation_date: date | None) -> RunFile:
    """Copy the inputs into the run folder and read the run file again, from the copies."""
    copies.clear()
    copy = copies.resolve(copies.run_file.name)
    run_file = read_run_file(copy, valuation_date=valuation_date, resolve=copies.resolve)
    if checked.templates:
        copies.add_templates(checked.templates)
    return run_file


def write_results(results: RunResults, manifest: Manifest, folder: Path) -> None:
    """Write results.json and the workbook into `folder`."""
    write_json(folder / RESULTS, results.to_dict())
    write_workbook(results, manifest, folder / WORKBOOK)


def write_report(results: RunResults, manifest: Manifest, folder: Path, templates: Path | None) -> None:
    """Write the report into `folder`. Files in `templates` replace the built-in ones."""
    (folder / REPORT).write_text(render_report(results, manifest, templates), encoding="utf-8", newline="\n")


TITLES: dict[Callable[..., Any], str] = {
    check_inputs: "Check the inputs",
    copy_inputs: "Copy the inputs",
    write_results: "Write the results",
    write_report: "Write the report",
}
