"""The grid against simulation, and the simulation against numpy, on Ahmad and Bladt's disability pension.

    python benchmarks/distribution.py [--full]

Both numpy baselines are written for this one contract. Without --full, the time that simulation needs to match the
grid is scaled up from a shorter run.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from disability import CHANGES, PREMIUM, RATES, STATES, TRANSITIONS

import thiele as th
from thiele.numerics.arrays import Floats
from thiele.solvers.distribution.grid.refinement import TARGET
from thiele.solvers.distribution.start import find_start
from thiele.solvers.simulation.monte_carlo import simulate
from thiele.valuation.policy import priced_policy_of

Result = TypeVar("Result")

LEVEL, PATHS = 0.995, 2_000_000
RETIREMENT, HORIZON, BAND = 25.0, 70.0, 5.0


def pension() -> th.Valuation:
    payments = [
        th.Payment("annuity", state="disabled", rate=1),
        th.Payment("annuity", state="active", rate=f"where(age < 65, -{PREMIUM}, 1)"),
    ]
    contract = th.Contract(STATES, TRANSITIONS, payments)
    return th.Valuation(contract, th.Policy(age=40, horizon=HORIZON), th.Chain(RATES, CHANGES))


def intensities(t: Floats, disabled: np.ndarray) -> tuple[Floats, Floats]:
    """Of moving between active and disabled, and of dying."""
    age, working = 40 + t, t < RETIREMENT
    moving = np.where(disabled, 2.0058 * np.exp(-0.117 * age), 0.0004 + 10 ** (4.54 + 0.06 * age - 10))
    return moving * working, (0.0005 + 10 ** (5.88 + 0.038 * age - 10)) * (1 + (disabled & working))


def numpy_thinning(paths: int) -> Floats:
    """Exact in time, like ours: all living paths take their next candidate together, in batches that fit the cache."""
    random, leaving, thresholds = np.random.default_rng(0), CHANGES.sum(axis=1), np.cumsum(CHANGES, axis=1).T.copy()
    bands = np.arange(0, HORIZON, BAND)[:, None] + np.linspace(0, BAND - 1e-9, 50)
    bounds = np.maximum(*(sum(intensities(bands, np.array(s))).max(axis=1) for s in (False, True)))

    def batch(size: int) -> Floats:
        t, value, discount = np.zeros(size), np.zeros(size), np.ones(size)
        phase, disabled, finished = np.zeros(size, dtype=int), np.zeros(size, dtype=bool), []
        while t.size:
            band, rate, changing = (t / BAND).astype(int), RATES[phase], leaving[phase]
            bound = changing + bounds[band]
            candidate = t + random.standard_exponential(t.size) / bound
            end = np.minimum(candidate, (band + 1) * BAND)
            later = discount * np.exp(-rate * (end - t))
            value += np.where(disabled | (t >= RETIREMENT), 1.0, -PREMIUM) * (discount - later) / rate
            t, discount, u = end, later, np.where(candidate == end, random.random(t.size) * bound, np.inf)
            phase = np.where(u < changing, sum(u > row[phase] for row in thresholds[:-1]), phase)
            alive, trying = t < HORIZON, np.flatnonzero((u >= changing) & (candidate == end))
            (moving, dying), u = intensities(t[trying], disabled[trying]), (u - changing)[trying]
            alive[trying] &= u >= dying
            disabled[trying] ^= u < dying + moving
            finished.append(value[~alive])
            keep = np.flatnonzero(alive)
            t, value, discount, phase, disabled = (a[keep] for a in (t, value, discount, phase, disabled))
        return np.concatenate(finished)

    return np.concatenate([batch(50_000) for _ in range(paths // 50_000)])


def numpy_tabulated(paths: int) -> Floats:
    """Quicker, but not exact in time: it inverts a table of the hazard, so that no candidate is wasted."""
    random, times = np.random.default_rng(0), np.linspace(0, HORIZON, 2801)
    middles = (times[1:] + times[:-1]) / 2
    hazards = [np.append(0, np.cumsum(sum(intensities(middles, np.array(s)))) * times[1]) for s in (False, True)]
    leaving = CHANGES.sum(axis=1)
    thresholds = (np.cumsum(CHANGES, axis=1) / leaving[:, None]).T[:-1].copy()

    def next_jump(t: Floats, disabled: np.ndarray) -> Floats:
        jump = np.empty(t.size)
        for own, hazard in zip((~disabled, disabled), hazards, strict=True):
            goal = np.interp(t[own], times, hazard) + random.standard_exponential(own.sum())
            jump[own] = np.interp(goal, hazard, times)
        return jump

    def batch(size: int) -> Floats:
        t, value, discount = np.zeros(size), np.zeros(size), np.ones(size)
        phase, disabled = np.zeros(size, dtype=int), np.zeros(size, dtype=bool)
        jump, finished = next_jump(t, disabled), []
        while t.size:
            change, rate = t + random.standard_exponential(t.size) / leaving[phase], RATES[phase]
            end = np.minimum(np.minimum(change, jump), np.where(t < RETIREMENT, RETIREMENT, HORIZON))
            later = discount * np.exp(-rate * (end - t))
            value += np.where(disabled | (t >= RETIREMENT), 1.0, -PREMIUM) * (discount - later) / rate
            t, discount, u = end, later, random.random(t.size)
            phase = np.where(change == t, sum(u > row[phase] for row in thresholds), phase)
            alive, jumping = t < HORIZON, np.flatnonzero(jump == t)
            moving, dying = intensities(t[jumping], disabled[jumping])
            alive[jumping] &= u[jumping] * (moving + dying) < moving
            disabled[jumping] ^= True
            jumping = jumping[alive[jumping]]
            jump[jumping] = next_jump(t[jumping], disabled[jumping])
            finished.append(value[~alive])
            keep = np.flatnonzero(alive)
            t, value, discount, phase, disabled, jump = (a[keep] for a in (t, value, discount, phase, disabled, jump))
        return np.concatenate(finished)

    return np.concatenate([batch(50_000) for _ in range(paths // 50_000)])


def timed(function: Callable[[], Result], repeats: int = 3) -> tuple[Result, float, float]:
    """The result, the best wall time, and the cores that run kept busy."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = function()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = min(runs)
    return result, wall, cpu / wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="simulate until the grid's accuracy is reached")
    full = parser.parse_args().full
    warm = pension()
    warm.distribution()
    warm.distribution("simulation", levels=[0.5], paths=1000)

    def row(name: str, quantile: float, error: float | None, seconds: float, cores: float) -> None:
        shown = "" if error is None else f"{error / warm.std:.2%}"
        print(f"| {name} | {quantile:.4f} | {shown} | {seconds:.3f} | {cores:.1f} |")

    def by(method: str, paths: int = PATHS, repeats: int = 3) -> tuple[float, float, float, float]:
        found, seconds, cores = timed(lambda: pension().distribution(method, levels=[LEVEL], paths=paths), repeats)
        quantile, error = found.summary().iloc[0, :2]
        return quantile, error, seconds, cores

    print("| method | 99.5% quantile | error, in standard deviations | seconds | cores |\n|---|---:|---:|---:|---:|")
    grid, simulation = by("grid"), by("simulation")
    row("grid (estimated error)", *grid)
    row(f"simulation, {PATHS:,} paths (standard error)", *simulation)
    start = find_start(priced_policy_of(warm).solver, 0.0, None)
    law, single, cores = timed(lambda: simulate(start, PATHS, 0, threads=1))
    row("the same on one thread", float(law.ppf(np.array(LEVEL))), None, single, cores)
    baselines = {}
    for name, baseline in (("exact in time", numpy_thinning), ("tabulated hazard", numpy_tabulated)):
        values, baselines[name], cores = timed(partial(baseline, PATHS))
        row(f"vectorised numpy, {name}", float(np.quantile(values, LEVEL)), None, baselines[name], cores)

    # One standard error is counted as the simulation's error, which it exceeds one time in three.
    density = warm.distribution().pdf(grid[0])
    needed = math.ceil(LEVEL * (1 - LEVEL) / (density * TARGET * warm.std) ** 2)
    matched = simulation[2] * needed / PATHS
    if full:
        long_run = by("simulation", needed, repeats=1)
        row(f"simulation, {needed:,} paths (standard error)", *long_run)
        matched = long_run[2]
    print("\n| comparison | times faster | target |\n|---|---:|---:|")
    how = f"{needed:,} paths, {matched:.1f} s{'' if full else ' by scaling'}"
    print(f"| grid against simulation to a standard error of {TARGET:.1%} ({how}) | {matched / grid[2]:.0f} | 10 |")
    for name, seconds in baselines.items():
        print(f"| simulation against vectorised numpy, {name} | {seconds / simulation[2]:.1f} | |")
    print(f"| simulation on all cores against one | {single / simulation[2]:.1f} | |")


if __name__ == "__main__":
    main()
