"""Checks a run folder against its manifest, and its figures against a fresh computation."""

from __future__ import annotations

import tempfile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .finished_run import FinishedRun
from .manifest import file_entry, leaves
from .results import Results

if TYPE_CHECKING:
    from .runner_protocol import Runner

_SHOWN = 10
_ABSENT = "nothing"


def verify(folder: str | PathLike[str], *, rerun: bool = False) -> list[str]:
    """The differences between a run folder and its manifest, as sentences: none if the run is as it was left.

    Args:
        folder: The run's folder.
        rerun: Also value an unchanged folder again from its copied inputs, and compare to the last digit.
    """
    record = FinishedRun(Path(folder))
    changes = record.changes()
    if changes or not rerun:
        return changes
    from .direct_runner import LocalRunner

    return rerun_differences(record, LocalRunner())


def rerun_differences(record: FinishedRun, runner: Runner) -> list[str]:
    """How a finished run differs from a fresh computation on its copies of the inputs."""
    from .environment import one_blas_thread
    from .pipeline import run_pipeline

    with tempfile.TemporaryDirectory(prefix="thiele-") as name, one_blas_thread():
        scratch = Path(name)
        results = run_pipeline(record.run_file(), runner, scratch)
        files = [file_entry(path, scratch) for path in sorted(scratch.iterdir())]
    found = result_differences(Results.load(record.folder).to_dict(), results)
    found += [
        f"{file['path']} comes out differently" for file in files if record.hashes.get(file["path"]) != file["sha256"]
    ]
    return found + _other_software(record) if found else []


def result_differences(recorded: dict[str, Any], computed: dict[str, Any]) -> list[str]:
    """The values that differ, the largest relative differences first."""
    old, new = dict(leaves(recorded)), dict(leaves(computed))
    pairs = {path: (old.get(path, _ABSENT), new.get(path, _ABSENT)) for path in old | new}
    differing = sorted((path for path, (a, b) in pairs.items() if a != b), key=lambda path: -_relative(*pairs[path]))
    found = [f"{'/'.join(path)} was {pairs[path][0]} and comes out as {pairs[path][1]}" for path in differing[:_SHOWN]]
    if len(differing) > _SHOWN:
        found.append(f"{len(differing) - _SHOWN:,} more values differ, none of them relatively more than those above")
    return found


def _relative(old: Any, new: Any) -> float:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return abs(new - old) / max(abs(old), abs(new))
    return float("inf")


def _other_software(record: FinishedRun) -> list[str]:
    from .environment import code_sha256, machine, versions

    manifest = record.manifest
    then = manifest["versions"] | {"thiele's code": manifest["code_sha256"][:12], "the platform": manifest["platform"]}
    now = versions() | {"thiele's code": code_sha256()[:12], "the platform": machine()}
    return [f"{name} was {then[name]} and is now {now[name]}" for name in now if then.get(name, now[name]) != now[name]]
