"""Mistakes that can be found in less time than a server takes to start."""

from __future__ import annotations

from importlib import util

from thiele.errors import InputError
from thiele.readers.run_file import RunFile
from thiele.runs.folder import check_new_file
from thiele.tasks.inputs import check_inputs

from .pipeline import read_data
from .recorded_calibration import chain_file
from .recorded_run import Request
from .runner import Runner

_SMALL_BYTES = 10 * 2**20


def check_dask(run_file: RunFile, address: str | None) -> None:
    if address and run_file.kind != "book":
        raise InputError(
            "only a book runs on Dask, and this file has no [portfolio]", "Leave out --dask.", file=run_file.path
        )
    if address and not util.find_spec("prefect_dask"):
        raise InputError("the dask extra is not installed", "Add it with `pip install prefect-dask`.", place="--dask")


def check_before_starting(request: Request, chain: str | None, dask: str | None) -> None:
    """Small inputs are read here and again in the flow. Large ones take longer to read than a server to start."""
    request.check_destination()
    run_file = check_inputs(request.file, request.valuation_date)
    if chain:
        check_new_file(chain_file(request.file, request.valuation_date, chain))
    check_dask(run_file, dask)
    if sum(path.stat().st_size for path in run_file.inputs.values()) <= _SMALL_BYTES:
        with Runner() as runner:
            read_data(runner, run_file)
