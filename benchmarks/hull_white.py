"""How close the chosen Hull-White chain is to the model, beside the Ehrenfest chain of 11 phases.

    python benchmarks/hull_white.py [first case] [last case]

The model's standard deviation is a closed form, and its 99.5% quantile comes from a million normal paths that are moved
toward the tail and weighted back. The chain's figures are those of a valuation, with the quantile from the grid.
"""

import sys
import time
import warnings

import numpy as np

import thiele as th

CURVE = th.Curve([1, 10, 100], np.exp([-0.02, -0.3, -3.5]))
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


def integral_covariance(a, sigma, times):
    s, t = np.minimum.outer(times, times), np.maximum.outer(times, times)
    if a == 0:
        return sigma**2 * s**2 * (3 * t - s) / 6
    ends = 2 * np.exp(-a * s) + 2 * np.exp(-a * t) - np.exp(-a * (t - s)) - np.exp(-a * (t + s))
    return sigma**2 / (2 * a**3) * (2 * a * s - 2 + ends)


def model_figures(a, sigma, times):
    values, covariance = CURVE.price(times), integral_covariance(a, sigma, times)
    root, random = np.linalg.cholesky(covariance), np.random.default_rng(1)
    move = 2.5 * values @ root / np.linalg.norm(values @ root)
    sums, weights = [], []
    for _ in range(BATCHES):
        draws = random.standard_normal((PATHS_IN_A_BATCH, times.size)) + move
        sums.append(np.exp(draws @ root.T - covariance.diagonal() / 2) @ values)
        weights.append(np.exp(move @ move / 2 - draws @ move))
    sums, weights = np.concatenate(sums), np.concatenate(weights)
    order = np.argsort(-sums)
    quantile = np.interp(0.005, np.cumsum(weights[order]) / sums.size, sums[order])
    return np.sqrt(values @ np.expm1(covariance) @ values), quantile


def gaps(chain, first, last, model):
    payment = th.Payment("annuity", state="due", rate=1, frequency=1, timing="arrears", when=f"t > {first - 1}")
    valued = th.Valuation(th.Contract(["due"], [], [payment]), th.Policy(horizon=last), chain)
    figures = valued.std, valued.distribution().ppf(0.995)
    return " | ".join(f"{ours / theirs - 1:+.1%}" for ours, theirs in zip(figures, model, strict=True))


def main(start=0, stop=None):
    print("| a | sigma | years | phases | std | quantile | 11 phases: std | quantile | choice, s | valuation, s |")
    for a, sigma, first, last in CASES[start:stop]:
        model = model_figures(a, sigma, np.arange(first, last + 1.0))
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
