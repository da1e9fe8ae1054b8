"""The calibration's speed beside R's matrixdist (or a plain scipy EM), and how well it fits. Times are CPU times."""

from __future__ import annotations

import argparse
import bisect
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from em_baselines import Baseline, Sample, baselines
from threadpoolctl import threadpool_limits

import thiele as th
from thiele.interest.calibration import em_kernels
from thiele.interest.calibration.chain_family import Family
from thiele.interest.calibration.default_rates import family_of
from thiele.interest.calibration.fit import is_poor_fit
from thiele.interest.calibration.fit_options import Options
from thiele.interest.calibration.least_squares import YieldErrors, fit_yields
from thiele.interest.calibration.likelihood_model import PhaseTypeModel
from thiele.interest.calibration.multistart import model_of
from thiele.interest.calibration.quality import yield_errors_bp
from thiele.readers.curves import eiopa
from thiele.readers.curves.read import read_curve
from thiele.readers.files.source import open_source
from thiele.readers.files.workbook import Workbook

DENMARK = read_curve(str(files("thiele.data") / "examples" / "denmark-2003-12-31.csv"))
SAMPLE = Sample(DENMARK.maturities - 0.5, -np.diff(DENMARK.prices, prepend=1.0), 30.0, DENMARK.prices[-1])
PAPER = {2: -3.178171, 3: -3.16838, 4: -3.166633, 5: -3.166182, 10: -3.165002, 15: -3.164654}
Row = Iterable[object]


def show(title: str, header: str, rows: Iterable[Row]) -> None:
    print(f"### {title}\n\n| {header} |\n|{' --- |' * (header.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def seconds(work: Callable[[], object], calls: int) -> float:
    """The time of one call, in the best of five batches."""
    work()
    best = math.inf
    for _ in range(5):
        began = time.process_time()
        for _ in range(calls):
            work()
        best = min(best, (time.process_time() - began) / calls)
    return best


def papers_rates(phases: int) -> np.ndarray:
    return np.arange(1, phases + 1) / (10 * phases)


def problem(phases: int, curve: th.Curve = DENMARK) -> tuple[PhaseTypeModel, np.ndarray, np.ndarray]:
    """The midpoint likelihood with free rates, as matrixdist has it, and a start: as our parameters and as a matrix."""
    family = Family(papers_rates(phases), start=0, rho=0.0, cap=Options.max_intensity, highest_rate=1.0)
    jumps = np.random.default_rng(1).random((phases, phases)) * family.allowed / phases
    params = family.params(np.column_stack([jumps, family.rates]))
    return model_of(curve, family, "midpoint"), params, jumps - np.diag(jumps.sum(axis=1) + family.rates)


def step_time(model: PhaseTypeModel, params: np.ndarray, calls: int) -> float:
    return seconds(partial(em_kernels.em_step, *model.em_arguments(params)), calls)


def likelihood_of(model: PhaseTypeModel, matrix: np.ndarray) -> float:
    return model.loglike(model.family.params(np.column_stack([matrix, -matrix.sum(axis=1)])))


def time_to_reach(model: PhaseTypeModel, params: np.ndarray, target: float) -> float:
    """The time of the shortest run of our fit that gets there: accelerated EM, and then quasi-Newton if need be."""
    efforts = [partial(model.fit, params, rounds=rounds, maxiter=0) for rounds in range(1, 101)]
    efforts += [partial(model.fit, params, maxiter=maxiter) for maxiter in range(1, 2000)]
    first = bisect.bisect(efforts, False, key=lambda effort: bool(effort().llf >= target))
    return seconds(efforts[first], 3) if first < len(efforts) else math.inf


def steps(peers: dict[str, Baseline]) -> Iterator[Row]:
    for phases in (5, 10):
        model, params, matrix = problem(phases)
        stepped, ours, runs = params, math.inf, {}
        for _ in range(300):
            stepped = model.em_step(stepped)
        for name, peer in [*peers.items()] * 2:  # by turns, and the best of each, so that both meet the same machine
            ours = min(ours, step_time(model, params, 2000))
            runs.setdefault(name, []).append(peer(matrix, SAMPLE, 300))
        for name, found in runs.items():
            theirs = min(taken for taken, _ in found) / 300
            gap = likelihood_of(model, found[0][1]) - model.loglike(stepped)
            yield phases, name, f"{1e3 * theirs:.3f}", f"{1e3 * ours:.4f}", f"{theirs / ours:.0f}", f"{abs(gap):.0e}"


def races(peers: dict[str, Baseline]) -> Iterator[Row]:
    for phases in (5, 10):
        model, params, matrix = problem(phases)
        for name, peer in peers.items():
            # 1,000 steps are matrixdist's default. Only its fastest method gets 5,000 done in a few seconds.
            for count in (1000, 5000) if "UNI" in name else (1000,):
                theirs, fitted = peer(matrix, SAMPLE, count)
                target = likelihood_of(model, fitted)
                ours = time_to_reach(model, params, target)
                times = f"{1e3 * theirs:,.0f}", f"{1e3 * ours:.1f}", f"{theirs / ours:.0f}"
                yield phases, name, f"{count:,}", f"{target:.6f}", *times


def growth() -> Iterator[Row]:
    for count in (30, 300, 3000, 30_000):
        even = np.arange(1.0, count + 1) * 30 / count
        uneven = even - np.random.default_rng(0).uniform(0, 15 / count, count)
        curves = [th.Curve(times, DENMARK.price(times)) for times in (even, uneven)]
        taken = [step_time(*problem(10, curve)[:2], max(1, 15_000 // count)) for curve in curves]
        yield f"{count:,}", *(cell for t in taken for cell in (f"{1e3 * t:.3f}", f"{1e6 * t / count:.2f}"))


def errors(fit: th.Calibration) -> tuple[str, str]:
    return f"{fit.rms_yield_error_bp:.1f}", f"{fit.max_yield_error_bp:.1f}"


def likelihoods() -> Iterator[Row]:
    for phases, printed in PAPER.items():
        given = partial(th.calibrate, DENMARK, rates=papers_rates(phases), start=1)
        fit = given(objective="midpoint")
        yield phases, printed, f"{fit.log_likelihood:.6f}", *errors(fit), *errors(given())


def defaults(folder: Path) -> Iterator[Row]:
    curves = {"Denmark 2003": DENMARK}
    if (euro := folder / "EIOPA_RFR_20191231_Term_Structures.xlsx").exists():
        curves["Euro 2019"] = read_curve(euro, name="Euro")
    for name, curve in curves.items():
        fit = th.calibrate(curve)
        taken = seconds(partial(th.calibrate, curve), 1), seconds(fit.alternatives, 1)
        yield name, curve.maturities.size, *errors(fit), *(f"{t:.2f}" for t in taken)


def survey(folder: Path) -> Iterator[Row]:
    """Countries that share a curve, as those of the euro do, count once."""
    every = []
    for path in sorted(folder.glob("EIOPA_RFR_*_Term_Structures.xlsx")):
        sheet = eiopa.rate_sheet(Workbook(open_source(path), None), "RFR_spot_no_VA")
        curves = {curve.prices.tobytes(): curve for curve in map(sheet.curve, reversed(sheet.countries))}
        fits = [th.calibrate(curve) for curve in curves.values()]
        every += fits
        yield _survey_row(path.name.split("_")[2][:4], fits)
    yield _survey_row("all", every) if every else [f"no workbook is in {folder}"]


def _survey_row(label: str, fits: list[th.Calibration]) -> Row:
    rms, largest = np.array([(fit.rms_yield_error_bp, fit.max_yield_error_bp) for fit in fits]).T
    cells = [
        cell
        for values in (rms, largest)
        for cell in (f"{np.median(values):.1f}", f"{values.max():.1f} ({fits[values.argmax()].curve.name})")
    ]
    return label, len(fits), *cells, sum(is_poor_fit(fit) for fit in fits), sum(not fit.converged for fit in fits)


def least_largest_errors() -> Iterator[Row]:
    """How low 10 phases get the largest error on the 2003 prices, by Lawson's reweighting of the least squares."""
    for rates, width, cap in ((None, 1, 2), ("free", 4, 10), ("free", 25, 10)):
        family = family_of(DENMARK, Options(rates=rates, max_intensity=cap), 10, width)
        chains = []
        for params in family.starts(20, 0):
            weights = np.ones(DENMARK.maturities.size)
            for _ in range(25):
                with np.errstate(all="ignore"):
                    params = fit_yields(YieldErrors(DENMARK, family, weights), params, 300).params
                misses = np.abs(yield_errors_bp(family.chain(params), DENMARK))
                chains.append((misses.max(), family.chain(params)))
                weights = weights * misses / (weights @ misses) + 1e-5
        largest, chain = min(chains, key=lambda pair: pair[0])
        span = f"{rates or 'ladder'}, {chain.rates.min():.1%} to {chain.rates.max():.1%}"
        yield span, cap, f"{largest:.1f}", f"{1e4 * chain.volatility():,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=Path, default=Path("../shared/data/curves"), help="EIOPA's workbooks")
    parser.add_argument("--survey", action="store_true", help="instead, fit every currency of those workbooks")
    parser.add_argument("--minimax", action="store_true", help="instead, seek the least largest error on 2003")
    arguments = parser.parse_args()
    if arguments.survey:
        header = "year | curves | RMS, median | RMS, worst | largest, median | largest, worst | poor | not converged"
        show("The default fit on every EIOPA currency (errors in bp)", header, survey(arguments.curves))
    if arguments.minimax:
        header = "rates | `max_intensity` | largest error, bp | volatility, bp"
        show("The least largest error found with 10 phases on the 2003 prices", header, least_largest_errors())
    if arguments.survey or arguments.minimax:
        return
    peers = baselines()
    header = "phases | baseline | its ms | our ms | times faster | gap in log-likelihood after 300 steps"
    show("One EM step on the 2003 prices, from the same start (target: 15 times)", header, steps(peers))
    header = "phases | baseline | its steps | log-likelihood | its ms | our ms | times faster"
    show("Time to the same likelihood, from the same start (target: 50 times)", header, races(peers))
    header = "maturities | even: ms | µs a maturity | uneven: ms | µs a maturity"
    show("One EM step at 10 phases, by the number of maturities", header, growth())
    header = "phases | paper | `midpoint` | its RMS, bp | its largest, bp | `yields`: RMS, bp | largest, bp"
    show("The paper's rates on the 2003 prices", header, likelihoods())
    header = "curve | maturities | RMS, bp | largest, bp | seconds | seconds for the alternatives"
    show("The default fit", header, defaults(arguments.curves))


if __name__ == "__main__":
    warnings.simplefilter("ignore", th.ThieleWarning)
    with threadpool_limits(1):
        main()
