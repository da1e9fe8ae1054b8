"""One run, from a run file to a finished folder. Prefect and `--direct` differ only in the runner."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from ..readers.run_file import RunFile
from .direct_runner import LocalRunner
from .environment import code_sha256, machine, one_blas_thread, versions
from .folder import UNFINISHED, check_free, publish, unfinished_folder
from .folder_steps import check_inputs, copy_inputs, write_report, write_results
from .input_copies import Copies
from .manifest import FORMAT, Manifest, seal, seeds
from .pipeline import compute_results
from .results import Results
from .runner_protocol import Runner


@dataclass(frozen=True)
class Request:
    """What to run and where to put it. `engine` and `prefect` only go into the manifest."""

    file: Path
    out: Path | None = None
    valuation_date: date | None = None
    runs: Path = Path("runs")
    settle: float = 0
    engine: str = "direct"
    prefect: dict[str, Any] | None = None

    def check_destination(self) -> None:
        check_free(self.out or self.runs / UNFINISHED)


def run(
    file: str | PathLike[str], out: str | PathLike[str] | None = None, *, valuation_date: date | None = None
) -> Results:
    """Value a run file and write its run folder, as `thiele run --direct` does.

    Args:
        file: The run file.
        out: The run's own folder, which must be new or empty. Without it the run gets a new one under `runs/`, and
            the `folder` of the results says which.
        valuation_date: A date in place of the run file's.
    """
    request = Request(Path(file), None if out is None else Path(out), valuation_date)
    return Results.load(record_run(request, LocalRunner()))


def record_run(request: Request, runner: Runner) -> Path:
    """Do the run, with `runner` calling each step, and return its finished folder."""
    request.check_destination()
    checked = runner.step(check_inputs, request.file, request.valuation_date, request.settle)
    started = datetime.now(UTC)
    out = (request.out or request.runs / _folder_name(request.file, checked.valuation_date, started)).resolve()
    with unfinished_folder(out.parent) as folder, one_blas_thread():
        copies = Copies(folder, request.file)
        with copies.naming_originals():
            run_file = runner.step(copy_inputs, copies, checked, request.valuation_date)
            results = compute_results(run_file, runner, folder)
            manifest = _manifest(request, run_file, copies, started, results.warnings)
            runner.step(write_results, results, manifest, folder)
            runner.step(write_report, results, manifest, folder, copies.templates)
        seal(manifest, folder, started)
        return publish(folder, out, numbered=request.out is None)


def _folder_name(file: Path, valuation_date: date | None, started: datetime) -> str:
    day = f"-{valuation_date:%Y-%m-%d}" if valuation_date else ""
    return f"{file.stem.lstrip('.')[:60]}{day}-{started:%Y%m%dT%H%M%SZ}"


def _manifest(request: Request, run_file: RunFile, copies: Copies, started: datetime, warnings: list[str]) -> Manifest:
    return {
        "format": FORMAT,
        "title": run_file.title,
        "series": run_file.series,
        "valuation_date": run_file.valuation_date and run_file.valuation_date.isoformat(),
        "started": started.isoformat(timespec="seconds"),
        "engine": request.engine,
        "prefect": request.prefect,
        "run_file": copies.entries[0]["path"],
        "inputs": copies.entries,
        "versions": versions(),
        "code_sha256": code_sha256(),
        "platform": machine(),
        "settings": run_file.settings,
        "seeds": seeds(run_file.settings),
        "warnings": warnings,
    }
