"""Reads results.json: as the JSON that it is, or into the schema."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, MissingInputError
from ..results.run import FORMAT, RunResults
from .folder import RESULTS

_CURE = "Give a run's folder, or its results.json."


def read_json(path: Path) -> dict[str, Any]:
    """The contents of a results.json whose format this version reads."""
    try:
        data = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise MissingInputError("there is no such file", _CURE, file=path) from None
    except (OSError, ValueError, RecursionError):
        raise InputError("the file cannot be read as JSON", _CURE, file=path) from None
    if isinstance(data, dict) and data.get("format", FORMAT) != FORMAT:
        problem = f"the results have format {data['format']!r}, and this version reads format {FORMAT}"
        raise InputError(problem, "Upgrade thiele.", file=path)
    if not isinstance(data, dict) or "headline" not in data:
        raise InputError("these are not the results of a run", _CURE, file=path)
    return data


def read_results(folder: Path) -> RunResults:
    """The results in a run's folder."""
    path = folder / RESULTS
    try:
        return RunResults.from_stored(read_json(path))
    except ValidationError as error:
        fault = error.errors()[0]
        problem, place = f"the results are damaged ({fault['msg']})", "/".join(map(str, fault["loc"]))
        raise InputError(problem, "Restore the run folder from a copy.", place=place, file=path) from error
