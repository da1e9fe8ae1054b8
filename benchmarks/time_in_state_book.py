"""What a book of income protection costs, where recovery, mortality and the benefit depend on the time in state.

    python benchmarks/time_in_state_book.py [--policies 100000] [--claims 0.1] [--monthly-premiums]

All ages differ, and each claim has run for its own time. The run gives each policy's reserve and standard deviation,
and the book's cash flows, projection and quantiles, on all cores. A few policies are then valued singly at a tolerance
of 1e-10, as a check; the baseline is such single valuations at the usual tolerance. Compiling is left out.

With --monthly-premiums the benefit rises each year of a claim, and a monthly premium is waived during it. Each policy
has its own duration, and so its own dates: no two share a solution.
"""

import argparse
import resource
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import thiele as th

MORTALITY = "0.0005 + 10**(0.038*age - 4.12)"
STATES = ["healthy", "sick", "dead"]
TRANSITIONS = [
    th.Transition("healthy -> sick", "0.05 + 10**(0.06*age - 5.46)"),
    th.Transition("sick -> healthy", "0.1 + 2*exp(-1.5*time_in_state)"),
    th.Transition("healthy -> dead", MORTALITY),
    th.Transition("sick -> dead", f"{MORTALITY} + 0.01 + 0.04*exp(-time_in_state)"),
]
INCOME = th.Payment("income", state="sick", rate="benefit", when="time_in_state >= 0.25 and time_in_state < 2.25")
WITH_PREMIUMS = [
    replace(INCOME, rate="benefit * 1.03**floor(time_in_state)", when="time_in_state >= 0.25 and time_in_state < 5.25"),
    th.Payment("premiums", state="healthy", rate="-benefit / 30", frequency=12),
    th.Payment("premiums", state="sick", rate="-benefit / 30", frequency=12, when="time_in_state < 0.25"),
]
INTEREST = th.GivenInterest(force=0.03)
HORIZON = "65 - age"
CHECKED = 6  # of each state


def make_book(size: int, claims: float) -> pd.DataFrame:
    random = np.random.default_rng(0)
    is_sick = random.random(size) < claims
    columns = {
        "age": random.uniform(25, 60, size),
        "duration": random.uniform(3, 7, size),
        "state": np.where(is_sick, "sick", "healthy"),
        "time_in_state": np.where(is_sick, random.uniform(0, 3, size), 0.0),
        "benefit": random.uniform(1e4, 4e4, size),
    }
    return pd.DataFrame(columns)


def value(contract: th.Contract, book: pd.DataFrame) -> th.PortfolioValuation:
    valued = th.value_portfolio(contract, book, INTEREST, policy=th.Policy(horizon=HORIZON))
    _ = valued.std, valued.quantiles, valued.projection()
    return valued


def singly(contract: th.Contract, rows: pd.DataFrame, tolerance: float) -> np.ndarray:
    """The mean, the standard deviation and the size of the payments, by row."""
    found = []
    for row in rows.to_dict("records"):
        own = replace(contract, parameters={"benefit": row.pop("benefit")})
        valuation = th.Valuation(own, th.Policy(horizon=HORIZON, **row), INTEREST, tolerance=tolerance)
        found.append([valuation.mean, valuation.std, valuation.product_means().abs().sum()])
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", type=int, default=100_000)
    parser.add_argument("--claims", type=float, default=0.1, help="the share of the policies that are on claim")
    parser.add_argument("--monthly-premiums", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", th.ThieleWarning)
    contract = th.Contract(STATES, TRANSITIONS, WITH_PREMIUMS if arguments.monthly_premiums else [INCOME])
    book = make_book(arguments.policies, arguments.claims)
    value(contract, book[:1])

    wall, processor = time.perf_counter(), time.process_time()
    valued = value(contract, book)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

    rows = book.groupby("state").head(1 if arguments.monthly_premiums else CHECKED)
    start = time.process_time()
    singly(contract, rows, 1e-7)
    baseline = (time.process_time() - start) / len(rows)
    mean, std, size = singly(contract, rows, 1e-10).T
    found = valued.policies.iloc[rows.index]

    print(f"{len(book):,} policies, {(book['state'] == 'sick').sum():,} of them on claim")
    print(f"{wall:.1f} s, {processor:.1f} s of processor time, {memory:.2f} GB")
    print(f"{1e3 * processor / len(book):.2f} ms a policy; singly, with no cash flows, {1e3 * baseline:.1f} ms")
    print(f"estimated error: {valued.to_dict()['accuracy']['estimated_error']:.1e}")
    print(f"largest error of {len(rows)} reserves: {np.max(np.abs(found['reserve'] - mean) / size):.1e}", end="; ")
    print(f"of their standard deviations: {np.max(np.abs(found['std'] / std - 1)):.1e}")


if __name__ == "__main__":
    main()
