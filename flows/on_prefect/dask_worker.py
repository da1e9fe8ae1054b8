"""What a Dask worker does besides the chunk itself."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import cache
from typing import Any

from thiele.errors import InputError
from thiele.numerics.code_hash import code_sha256
from thiele.runs.environment import environment, one_blas_thread


def pack(function: Callable[[Any, Any], Any], shared: Any, chunk: Any) -> bytes:
    """A chunk's work as bytes: Dask and Prefect would otherwise walk through its objects and rebuild them."""
    return pickle.dumps((function, shared, chunk))


def run_packed(code: str, work: bytes) -> tuple[Any, dict[str, Any]]:
    """Do the work, provided that this worker has the code which the manifest will name, and say what it ran on."""
    if code_sha256() != code:
        raise InputError(
            "a worker has another version of thiele than this machine",
            "Install the same version on every worker and restart them.",
            place="--dask",
        )
    own_environment = _prepare()
    function, shared, chunk = pickle.loads(work)
    return function(shared, chunk), own_environment


@cache
def _prepare() -> dict[str, Any]:
    one_blas_thread()
    return environment()


def reaches_server(url: str) -> bool:
    import httpx

    try:
        return httpx.get(f"{url}/health", timeout=10).is_success
    except httpx.HTTPError:
        return False
