"""Monte Carlo: seeded batches of paths on all cores, gathered in a histogram of fixed size."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.cores import cores
from ..distribution.law import Law
from ..distribution.result import Distribution
from ..distribution.start import Start
from .path_kernels import draw
from .path_tables import PathTables
from .tally import Tally

_PILOT_PATHS = 32
_BATCH_PATHS = 2**15
_BATCH_EVENTS = 2**22
_FEW_PATHS = 20  # beyond a quantile
_SUSPICIOUS = 5.0  # standard errors


def simulated_distribution(start: Start, levels: Floats, paths: int, seed: int) -> Distribution:
    law = simulate(start, paths, seed)
    mean, variance = law.mean_and_variance()
    warnings = []
    tail = np.minimum(levels, 1 - levels)
    if start.std and (thin := levels[(paths + 1) * tail < _FEW_PATHS]).size:
        named = ", ".join(f"{100 * level:.10g}%" for level in thin)
        warnings.append(
            f"Fewer than {_FEW_PATHS} simulated paths lie beyond the quantile at {named}, so neither it nor its "
            f"standard error can be trusted. Use at least {_FEW_PATHS / tail.min():,.0f} paths."
        )
    if start.std and variance < start.std**2 / 2:
        warnings.append(
            f"The simulated paths show only {variance / start.std**2:.0%} of the true variance: they miss rare large "
            "values, so the standard errors are too small. Use more paths, or the grid."
        )
    elif start.std and (gap := abs(mean - start.mean) / start.std * paths**0.5) > _SUSPICIOUS:
        warnings.append(f"The simulated mean is {gap:.1f} standard errors from the mean of the moment equations.")
    details = {"paths": paths, "seed": seed, "mean_standard_error": (variance / paths) ** 0.5}
    errors = _standard_errors(law, levels, paths)
    blur = paths**-0.2
    return Distribution(
        "simulation", law, levels, errors, scale=start.std, blur=blur, details=details, warnings=warnings
    )


def simulate(start: Start, paths: int, seed: int, threads: int | None = None) -> Law:
    """Each batch has its own stream of random numbers, so the result does not depend on the number of threads."""
    tables = PathTables(start)

    def run(stream: int, count: int) -> tuple[Floats, int]:
        random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream,))))
        values = np.empty(count)
        return values, draw(random, tables.clock, tables.tables, tables.terms, start.state, values)

    events = 1 + run(0, _PILOT_PATHS)[1] // _PILOT_PATHS
    if events * paths > limits.SIMULATED_EVENTS:
        raise InputError(
            f"{paths:,} paths of about {events:,} events each are too many to simulate",
            f"Ask for at most {limits.SIMULATED_EVENTS // events:,} paths, or use the grid.",
            place="outputs.paths",
        )
    size = max(min(_BATCH_PATHS, _BATCH_EVENTS // events), 1)
    sample = run(1, min(size // 2 + 1, paths))[0]
    # The moments only place the bins.
    same = max(1e-9 * start.std, 1e-13 * start.size) if start.std else 1e-7 * start.size
    tally = Tally(start.mean, (start.std or start.size) / 64, same, sample)
    tally.add(sample)

    threads = threads or cores()
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[tuple[Floats, int]]] = deque()
        for stream, done in enumerate(range(sample.size, paths, size), 2):
            running.append(pool.submit(run, stream, min(size, paths - done)))
            if len(running) > 2 * threads:
                tally.add(running.popleft().result()[0])
        for future in running:
            tally.add(future.result()[0])
    return tally.law()


def _standard_errors(law: Law, levels: Floats, paths: int) -> Floats:
    """A quantile's is a quarter of its distribution-free 95% interval; a shortfall's is that of the mean excess."""
    reach = 2 * np.sqrt(levels * (1 - levels) / paths)
    quantiles = (law.ppf((levels + reach).clip(max=1.0)) - law.ppf((levels - reach).clip(0.0))) / 4
    variances = np.array([law.mean_and_variance(floor=quantile)[1] for quantile in law.ppf(levels)])
    return np.stack([quantiles, np.sqrt(variances / paths) / (1 - levels)])
