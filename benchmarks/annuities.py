"""Reserves and cash flows of monthly pensions with spouses, beside a numpy script and a loop compiled for them alone.

    python benchmarks/annuities.py [DATA]              # one core, against the two baselines
    python benchmarks/annuities.py [DATA] --cores      # small books, on one core and on all
    python benchmarks/annuities.py [DATA] --large      # 1,000,000 policies from a CSV file, in a new process

DATA is a folder with curves/EIOPA_RFR_20241231_Term_Structures.xlsx, and the Society of Actuaries' table 2585 and scale
2583 as tables/soa_t2585.xml and tables/soa_t2583.xml. By default it is ../shared/data.

Times leave out compiling, and reading the curve and the tables. Only --large includes reading the policies. The others
are the best of several turns, which the rivals take one after the other.
"""

import argparse
import datetime
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from annuity_baselines import YEARS, make_basis, with_numba, with_numpy

import thiele as th

CURVE = "curves/EIOPA_RFR_20241231_Term_Structures.xlsx"
TABLE, SCALE = "tables/soa_t2585.xml", "tables/soa_t2583.xml"

STATES = ["both", "member", "spouse", "none"]
TRANSITIONS = [
    th.Transition(["both -> spouse", "member -> none"], "mortality(age)", risk="mortality"),
    th.Transition(["both -> member", "spouse -> none"], "0.8 * mortality(spouse_age + t)", risk="mortality"),
]
PAYMENTS = [
    th.Payment("pension", state=["both", "member"], rate="pension * 1.02**floor(t)", frequency=12, when="age >= 65"),
    th.Payment("spouse's pension", state="spouse", rate="0.6 * pension * 1.02**floor(t)", frequency=12),
    th.Payment("expenses", state=["both", "member", "spouse"], rate="60 * 1.025**t", frequency=12, risk="expense"),
]
POLICY = th.Policy(horizon="115 - min(age, spouse_age)")
DATE = datetime.date(2024, 12, 31)


def make_book(size: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    age = random.uniform(50, 90, size).round(4)
    return pd.DataFrame(
        {
            "id": range(size),
            "age": age,
            "spouse_age": (age + random.uniform(-8, 4, size)).round(4),
            "duration": random.uniform(0, 20, size).round(4),
            "state": random.choice(["both", "member"], size, p=[0.6, 0.4]),
            "pension": random.integers(2000, 40000, size),
        }
    )


class Model:
    def __init__(self, data: Path) -> None:
        self.curve = th.read_curve(data / CURVE, name="Euro")
        mortality = th.read_table(data / TABLE, base_year=2012, improvement={"file": data / SCALE}, tail="close")
        self.contract = th.Contract(STATES, TRANSITIONS, PAYMENTS, tables={"mortality": mortality})

    def value(self, book: pd.DataFrame | Path, workers: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Every policy's reserve, and the book's cash flow by year and product."""
        valued = th.value_portfolio(
            self.contract, book, self.curve, policy=POLICY, valuation_date=DATE, variance=False, workers=workers
        )
        return valued.policies["reserve"].to_numpy(), valued.cash_flows().to_numpy()


def best_times(rivals: list[Callable[[], object]], turns: int, clock: Callable[[], float]) -> np.ndarray:
    seconds = np.empty((turns, len(rivals)))
    for turn, place in np.ndindex(seconds.shape):
        start = clock()
        rivals[place]()
        seconds[turn, place] = clock() - start
    return seconds.min(axis=0)


def against_baselines(data: Path, size: int, turns: int) -> None:
    model, book = Model(data), make_book(size)
    basis = make_basis(data / TABLE, data / SCALE, model.curve.price(np.arange(YEARS + 1)))
    rivals = {
        "thiele": partial(model.value, book, workers=1),
        "numpy, vectorised over policies": partial(with_numpy, book, basis),
        "numba, for this contract alone": partial(with_numba, book, basis),
    }
    results = [rival() for rival in rivals.values()]  # this compiles them, too
    seconds = best_times(list(rivals.values()), turns, time.process_time)
    own_reserves, own_flows = results[0]
    print(f"{size:,} policies have the reserve {own_reserves.sum():,.0f}.\n")
    print(
        "| One core | processor time a policy | thiele's time over it "
        "| largest relative difference in a reserve | in a year's cash flow, beside the largest |"
    )
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, taken, (reserves, flows) in zip(rivals, seconds, results, strict=True):
        in_reserves = np.abs(reserves / own_reserves - 1).max()
        in_flows = np.abs(flows - np.pad(own_flows, ((0, len(flows) - len(own_flows)), (0, 0)))).max() / flows.max()
        differences = " | " if name == "thiele" else f"{in_reserves:.0e} | {in_flows:.0e}"
        print(f"| {name} | {taken / size * 1e6:.1f} µs | {seconds[0] / taken:.3g} | {differences} |")


def by_cores(data: Path, turns: int) -> None:
    model = Model(data)
    model.value(make_book(2000))
    print(f"| Policies | one core | all {os.cpu_count()} cores | times faster |")
    print("| ---: | ---: | ---: | ---: |")
    for size in (2000, 5000, 20_000):
        book = make_book(size)
        one, every = best_times([partial(model.value, book, 1), partial(model.value, book)], turns, time.perf_counter)
        print(f"| {size:,} | {one:.3f} s | {every:.3f} s | {one / every:.2f} |")


def value_file(data: Path, file: Path) -> None:
    """Prints the seconds on the clock, those of the processors, and the peak memory in MB."""
    model = Model(data)
    model.value(make_book(2000))  # loads the kernels
    clock, cores = time.perf_counter(), time.process_time()
    model.value(file, workers=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([time.perf_counter() - clock, time.process_time() - cores, peak]))


def large(data: Path, size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "annuities.csv"
        make_book(size).to_csv(file, index=False)
        output = subprocess.run([sys.executable, __file__, data, "--file", file], check=True, stdout=subprocess.PIPE)
    seconds, cores, peak = json.loads(output.stdout)
    print("| Policies, two cores | read and valued | processor time | peak memory |")
    print("| ---: | ---: | ---: | ---: |")
    print(f"| {size:,} | {seconds:.1f} s | {cores:.1f} s | {peak:,.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--policies", type=int, help="20,000 by default, and 1,000,000 with --large")
    parser.add_argument("--turns", type=int, default=3)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--cores", action="store_true")
    kind.add_argument("--large", action="store_true")
    kind.add_argument("--file", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for name in (CURVE, TABLE, SCALE):
        if not (arguments.data / name).is_file():
            parser.error(f"{arguments.data} has no {name}. Name the folder that has it.")
    if arguments.file:
        value_file(arguments.data, arguments.file)
    elif arguments.large:
        large(arguments.data, arguments.policies or 1_000_000)
    elif arguments.cores:
        by_cores(arguments.data, arguments.turns)
    else:
        against_baselines(arguments.data, arguments.policies or 20_000, arguments.turns)


if __name__ == "__main__":
    main()
