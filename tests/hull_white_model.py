"""Hull and White's model in continuous time, with no chain. benchmarks/hull_white.py uses it too."""

import numpy as np

import thiele as th

CURVE = th.Curve([1, 10, 100], np.exp([-0.02, -0.3, -3.5]))


def integral_covariance(a, sigma, times):
    """That of the integrated Ornstein-Uhlenbeck process."""
    s, t = np.minimum.outer(times, times), np.maximum.outer(times, times)
    if a == 0:
        return sigma**2 * s**2 * (3 * t - s) / 6
    ends = 2 * np.exp(-a * s) + 2 * np.exp(-a * t) - np.exp(-a * (t - s)) - np.exp(-a * (t + s))
    return sigma**2 / (2 * a**3) * (2 * a * s - 2 + ends)


def model_std(a, sigma, times):
    values = CURVE.price(times)
    return np.sqrt(values @ np.expm1(integral_covariance(a, sigma, times)) @ values)


def model_quantile(a, sigma, times, paths=20_000, batches=1):
    """By simulation, with the `paths` of each batch moved toward the tail and weighted back."""
    values, covariance = CURVE.price(times), integral_covariance(a, sigma, times)
    root, random = np.linalg.cholesky(covariance), np.random.default_rng(1)
    move = 2.5 * values @ root / np.linalg.norm(values @ root)
    sums, weights = [], []
    for _ in range(batches):
        draws = random.standard_normal((paths, times.size)) + move
        sums.append(np.exp(draws @ root.T - covariance.diagonal() / 2) @ values)
        weights.append(np.exp(move @ move / 2 - draws @ move))
    sums, weights = np.concatenate(sums), np.concatenate(weights)
    order = np.argsort(-sums)
    return np.interp(0.005, np.cumsum(weights[order]) / sums.size, sums[order])


def yearly_payments(chain, first, last):
    """1 at the end of each year from `first` to `last`."""
    payment = th.Payment("annuity", state="due", rate=1, frequency=1, timing="arrears", when=f"t > {first - 1}")
    return th.Valuation(th.Contract(["due"], [], [payment]), th.Policy(horizon=last), chain)
