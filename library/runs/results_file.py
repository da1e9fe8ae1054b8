"""Reads a run folder's results.json into the schema."""

from __future__ import annotations

from pathlib import Path

from pydantic import ValidationError

from ..errors import InputError
from ..results.run import RunResults
from .folder import RESULTS
from .results import Results


def read_results(folder: Path) -> RunResults:
    """The results in a run's folder."""
    path = folder / RESULTS
    try:
        return RunResults.from_stored(Results.load(path).to_dict())
    except ValidationError as error:
        fault = error.errors()[0]
        problem, place = f"the results are damaged ({fault['msg']})", "/".join(map(str, fault["loc"]))
        raise InputError(problem, "Restore the run folder from a copy.", place=place, file=path) from error
