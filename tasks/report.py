"""Writes the files of a run folder."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from thiele.portfolio.changed_reserves import Part
from thiele.portfolio.policy_cash_flows import Lines, Request, lines_of, write_policy_cash_flows
from thiele.portfolio.policy_files import write_tables
from thiele.portfolio.valued_book import ValuedBook
from thiele.report.pages import render_report
from thiele.report.workbook import write_workbook
from thiele.results.run import Blocks, Files, RunResults
from thiele.runs.blocks.findings import Findings
from thiele.runs.folder import CHAINS, REPORT, RESULTS, WORKBOOK, publish
from thiele.runs.loaded_inputs import Basis
from thiele.runs.manifest import Manifest, seal, write_json
from thiele.runs.permissions import open_run

from .book import Totals
from .inputs import Copied
from .task import Workers, task


class Place(NamedTuple):
    """A run that was `started` goes to `out`: the folder `given` or, if `is_own_name`, one that it names in there."""

    out: Path
    given: Path
    is_own_name: bool
    started: datetime


@task("Write the policies' figures")
def write_policies(totals: Totals, folder: Path) -> Findings:
    """The results name the CSV file of each table."""
    written = write_tables(totals.tables.to_write(), folder)
    names = {path.stem: path.name for path in written if path.suffix == ".csv"}
    files = Files(policies=names["policies"], new_business=names.get("new-business"), set_aside=names.get("set-aside"))
    return Findings(Blocks(files=files))


@task("Write the policies' cash flows")
def write_cash_flows(valued: ValuedBook, folder: Path, workers: Workers) -> Findings:
    """The `workers` value the book again, a few blocks of rows at a time."""

    def on_workers(_: object, request: Request, parts: Sequence[Part]) -> list[Lines]:
        rows = f"{parts[0].row_numbers[0]:,} to {parts[-1].row_numbers[-1]:,}"
        return workers.map(find_cash_flows, request, parts, rows)

    return Findings(Blocks(files=Files(policy_cash_flows=write_policy_cash_flows(valued, folder, on_workers).name)))


@task("Find the cash flows of rows")
def find_cash_flows(request: Request, part: Part) -> Lines:
    """Those of one block."""
    return lines_of(request, part)


@task("Save the chain")
def save_chain(basis: Basis, place: str, folder: Path) -> Findings:
    """Write the chain of the keys at `place`, which another run can take with `kind = "saved"`."""
    assert basis.built is not None
    basis.built.save(folder / CHAINS[place])
    files = Files(chain=CHAINS[place]) if place == "interest" else Files(pricing_chain=CHAINS[place])
    return Findings(Blocks(files=files))


@task("Write the results")
def write_results(results: RunResults, manifest: Manifest, folder: Path) -> list[Path]:
    """Write results.json and the workbook."""
    write_json(folder / RESULTS, results.to_dict())
    write_workbook(results, manifest, folder / WORKBOOK)
    return [folder / RESULTS, folder / WORKBOOK]


@task("Write the report")
def write_report(results: RunResults, manifest: Manifest, folder: Path, templates: Path | None) -> list[Path]:
    """Write the report. Files in `templates` replace the built-in ones."""
    (folder / REPORT).write_text(render_report(results, manifest, templates), encoding="utf-8", newline="\n")
    return [folder / REPORT]


@task("Close the run folder")
def close_folder(copied: Copied, manifest: Manifest, place: Place, *written: list[Path]) -> Path:
    """Once the files are `written`, seal the folder, open it to its readers and give it its name, which is returned."""
    copies, run_file = copied
    seal(manifest, copies.folder, place.started)
    policies = run_file.sections.portfolio
    of_policies = copies.gates[run_file.resolve(policies.file)] if policies else []
    open_run(copies.folder, place.given, of_policies, copies.gates)
    return publish(copies.folder, place.out, numbered=place.is_own_name)
