"""What the user sees. Everything is printed as plain text, since titles and file names may look like markup."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn
from rich.text import Text


def _console(stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    # Control characters in a user's file could otherwise rewrite the screen.
    _console(stderr).print(Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), style))


def warn(text: str) -> None:
    say(f"Warning: {text}", "yellow")


def complain(text: str) -> None:
    say(text, "red", stderr=True)


def table(rows: Sequence[Sequence[str]], right: Sequence[int]) -> None:
    """Aligned columns, never cut or folded: a figure or a path must survive copying."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(widths[at]) if at in right else cell.ljust(widths[at]) for at, cell in enumerate(row))
        say(("  " + "  ".join(cells)).rstrip())


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A spinner, or a bar for chunks, that leaves one line when done. A log gets only that line."""
    console = _console(stderr=True)
    bar = [BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()] if total else []
    columns = [SpinnerColumn("line"), TextColumn("{task.description}", markup=False), *bar]
    started = time.monotonic()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=5
    ) as display:
        shown = display.add_task(title, total=total)
        yield lambda: display.advance(shown)
    chunks = f"{total:,} chunks, " if total and total > 1 else ""
    say(f"  {title} ({chunks}{time.monotonic() - started:.1f} s)", "dim", stderr=True)


def summary(folder: Path) -> None:
    """The headline figures and the warnings of the run in `folder`, and where its report is."""
    from thiele.report.key_figures import key_figures
    from thiele.runs.folder import REPORT
    from thiele.runs.results_file import read_results

    results = read_results(folder)
    say()
    say(", ".join(filter(None, [results.title, results.valuation_date])), "bold")
    in_doubt = results.calibration and results.calibration.model_risk
    table(
        [
            (figure.label, figure.text, figure.note if in_doubt and figure.key == "std" else "")
            for figure in key_figures(results)
        ],
        right=[1],
    )
    for warning in results.warnings:
        warn(warning)
    say(f"Report: {folder / REPORT}")
