"""Waits for a run's input files, and copies them into its folder."""

from __future__ import annotations

import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

from thiele.readers.run_file import RunFile, read_run_file
from thiele.report.pages import check_templates
from thiele.runs.input_copies import Copies, stamp, still_arriving

from .task import task


class Copied(NamedTuple):
    """The `copies` of a run's inputs, and the `run_file` as read from them."""

    copies: Copies
    run_file: RunFile


@task("Check the inputs")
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
    with run_file.located():
        _ = run_file.lookups, run_file.swaptions  # so that a mistake in one is met before a long fit
    return run_file


@task("Copy the inputs")
def copy_inputs(checked: RunFile, valuation_date: date | None, folder: Path) -> Copied:
    """Copy the inputs into the run's `folder`, and read the run file again from the copies."""
    copies = Copies(folder, checked.path)
    with copies.naming_originals():
        copy = copies.resolve(checked.path.name)
        run_file = read_run_file(copy, valuation_date=valuation_date, resolve=copies.resolve)
    if checked.templates:
        copies.add_templates(checked.templates)
    return Copied(copies, run_file)
