"""What all the derivatives of a book's reserve cost, beside the reserves themselves.

    python benchmarks/sensitivities.py [DATA]

The book and DATA are those of annuities.py. Parameters are added as factors of its mortality and its pension, each for
an age band of its own. Times are the processor's, on one core, and the best of three turns.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from annuities import DATE, PAYMENTS, POLICY, TRANSITIONS, Model, best_times, make_book

import thiele as th

POLICIES = 30_000


def with_parameters(contract: th.Contract, count: int) -> th.Contract:
    """One indexes the pension, one inflates the expenses, and the others scale mortality in a band of ages each."""
    if not count:
        return contract
    bands = count - 2
    loading = f"m{bands - 1}"
    for band in reversed(range(bands - 1)):
        loading = f"where(age < {50 + (band + 1) * 60 // bands}, m{band}, {loading})"
    transitions = [replace(TRANSITIONS[0], intensity=f"{loading} * mortality(age)"), TRANSITIONS[1]]
    pension = replace(PAYMENTS[0], rate="pension * (1 + indexation)**floor(t)")
    expenses = replace(PAYMENTS[2], rate="60 * (1 + inflation)**t")
    parameters = {"indexation": 0.02, "inflation": 0.025} | {f"m{band}": 1.0 for band in range(bands)}
    return replace(contract, transitions=transitions, payments=[pension, PAYMENTS[1], expenses], parameters=parameters)


def main() -> None:
    model = Model(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "data")
    book = make_book(POLICIES)
    print("| beside the reserves and cash flows | µs a policy | times their cost |")
    print("| --- | ---: | ---: |")
    for count in (0, 3, 12, 42):
        contract = with_parameters(model.contract, count)
        value = partial(
            th.value_portfolio, contract, book, model.curve, policy=POLICY, valuation_date=DATE, variance=False
        )
        base, seconds = best_times([value, partial(th.sensitivities, value())], 3, time.process_time)
        name = f"derivatives to {count} parameters, 4 transitions and 11 maturities"
        print(f"| {name} | {seconds / POLICIES * 1e6:.0f} | {seconds / base:.1f} |")


if __name__ == "__main__":
    main()
