"""How close the chosen Hull-White chain is to the model, beside the Ehrenfest chain of 11 phases.

    python benchmarks/hull_white.py [first case] [last case]

The model's standard deviation is a closed form, and its 99.5% quantile comes from a million normal paths that are moved
toward the tail and weighted back. The chain's figures are those of a valuation, with the quantile from the grid.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import thiele as th

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from hull_white_model import CURVE, model_quantile, model_std, yearly_payments

# Mean reversion, volatility, and the first and the last year at whose end 1 is paid.
CASES = [
    (0, 0.015, 1, 5),
    (0, 0.01, 20, 20),
    (0, 0.015, 1, 30),
    (0.01, 0.007, 1, 40),
    (0.01, 0.007, 40, 40),
    (0.01, 0.015, 1, 50),
    (0.03, 0.01, 25, 70),
    (0.01, 0.007, 1, 100),
    (0.1, 0.015, 1, 100),
    (1, 0.015, 1, 60),
    (0.03, 0.015, 1, 100),
    (0, 0.015, 1, 100),
]
BATCHES, PATHS_IN_A_BATCH = 20, 50_000


def gaps(chain, first, last, model):
    valued = yearly_payments(chain, first, last)
    figures = valued.std, valued.distribution().ppf(0.995)
    return " | ".join(f"{ours / theirs - 1:+.1%}" for ours, theirs in zip(figures, model, strict=True))


def main(start=0, stop=None):
    print("| a | sigma | years | phases | std | quantile | 11 phases: std | quantile | choice, s | valuation, s |")
    for a, sigma, first, last in CASES[start:stop]:
        times = np.arange(first, last + 1.0)
        model = model_std(a, sigma, times), model_quantile(a, sigma, times, PATHS_IN_A_BATCH, BATCHES)
        began = time.process_time()
        chain = th.hull_white(CURVE, a, sigma, horizon=last)
        chosen = time.process_time()
        own = gaps(chain, first, last, model)
        seconds = f"{chosen - began:.1f} | {time.process_time() - chosen:.1f}"
        even = gaps(th.hull_white(CURVE, a, sigma, 11), first, last, model) if a else " | "
        print(f"| {a} | {sigma} | {first} to {last} | {chain.phases} | {own} | {even} | {seconds} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", th.ThieleWarning)
    main(*map(int, sys.argv[1:]))
