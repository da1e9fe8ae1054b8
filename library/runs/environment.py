"""The code, libraries and machine that computed a run."""

from __future__ import annotations

import platform
from contextlib import suppress
from importlib import metadata

from threadpoolctl import threadpool_limits

from ..numerics.code_hash import code_sha256 as code_sha256

_DISTRIBUTIONS = (
    "thiele numpy scipy pandas numba llvmlite statsmodels pyarrow pydantic python-calamine "
    "jinja2 xlsxwriter prefect prefect-dask distributed"
)


def versions() -> dict[str, str]:
    found = {}
    for name in _DISTRIBUTIONS.split():
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"python": platform.python_version()}


def machine() -> str:
    return f"{platform.system()}-{platform.machine()}"


def one_blas_thread() -> threadpool_limits:
    """Sums then come in one order on any number of cores; and the cores are better spent on chunks."""
    import scipy.linalg  # noqa: F401  (the limit reaches only libraries that are loaded)

    return threadpool_limits(limits=1, user_api="blas")
