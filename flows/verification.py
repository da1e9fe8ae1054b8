"""Checks a run folder against its manifest, and on request against a fresh computation."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from thiele.runs.finished_run import FinishedRun


def verify(folder: str | PathLike[str], *, rerun: bool = False) -> list[str]:
    """The differences between a run folder and its manifest, as sentences: none if the run is as it was left.

    Args:
        folder: The run's folder.
        rerun: Also value an unchanged folder again from its copied inputs. Figures that agree within the run's
            tolerance, as on another processor, are not differences.
    """
    record = FinishedRun(Path(folder))
    changes = record.changes()
    if changes or not rerun:
        return changes
    from .rerun import run_again
    from .runner import Runner

    with Runner() as runner:
        return run_again(runner, record).faults
