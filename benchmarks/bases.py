"""What a technical basis costs a book: endowments whose surrender value is a reserve, beside a plain formula for it.

    python benchmarks/bases.py [POLICIES]

Times are those of the CPU on one core, leave out compiling, and are the best of turns that the books take in rotation.
"""

import argparse
import os
import time
import warnings

import numpy as np
import pandas as pd

import thiele as th

TURNS = 3
TARGET = 3
POLICY = th.Policy(horizon="term - duration")
CURVE = th.Curve([1, 5, 10, 20, 50], np.exp(-np.array([0.022, 0.115, 0.25, 0.52, 1.4])))
AGES = np.arange(121)
TABLES = {"q": th.Table(AGES, -np.expm1(-0.00022 - 2.7e-6 * 1.124 ** (AGES + 0.5)))}
TECHNICAL = th.Basis(th.GivenInterest(effective=0.02), scale={"in force -> surrendered": 0, "expenses": 0})


def endowment(surrender: str, frequency: int, bases: dict[str, th.Basis]) -> th.Contract:
    transitions = [
        th.Transition("in force -> dead", "q(age)"),
        th.Transition("in force -> surrendered", "where(duration < 2, 0.08, 0.03)"),
    ]
    payments = [
        th.Payment("death benefit", transition="in force -> dead", amount="sum_insured"),
        th.Payment("maturity", state="in force", amount="sum_insured", at="duration == term"),
        th.Payment("surrender value", transition="in force -> surrendered", amount=surrender),
        th.Payment("expenses", state="in force", rate="60 * 1.02**t"),
        th.Payment("premiums", state="in force", rate="-premium", frequency=frequency),
    ]
    return th.Contract(["in force", "surrendered", "dead"], transitions, payments, tables=TABLES, bases=bases)


def make_book(size: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    term, sum_insured = random.choice([15, 20, 25, 30], size), 1000 * random.integers(20, 300, size)
    duration = (random.uniform(0, 1, size) * (term - 0.1)).round(4)
    age = (random.uniform(25, 50, size) + duration).round(4)
    premium = (0.85 * sum_insured / term).round(2)
    return pd.DataFrame(
        {"age": age, "duration": duration, "term": term, "sum_insured": sum_insured, "premium": premium}
    )


def seconds(contract: th.Contract, book: pd.DataFrame, variance: bool) -> float:
    start = time.process_time()
    th.value_portfolio(contract, book, CURVE, policy=POLICY, variance=variance)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("policies", nargs="?", type=int, default=100_000)
    book = make_book(parser.parse_args().policies)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore", th.ThieleWarning)
    print(f"{len(book):,} endowments. The target is a ratio of {TARGET} or less.")
    print(f"{'premiums':<10}{'variance':<10}{'formula':>9}{'basis':>9}{'ratio':>7}")
    for name, frequency in (("yearly", 1), ("monthly", 12)):
        contracts = (
            endowment("0.95 * sum_insured * duration / term", frequency, {}),
            endowment("0.95 * technical('in force')", frequency, {"technical": TECHNICAL}),
        )
        for variance in (False, True):
            turns = [[seconds(contract, book, variance) for contract in contracts] for _ in range(TURNS)]
            plain, on_basis = np.min(turns, axis=0)
            print(f"{name:<10}{'yes' if variance else 'no':<10}{plain:>8.2f}s{on_basis:>8.2f}s{on_basis / plain:>7.2f}")


if __name__ == "__main__":
    main()
