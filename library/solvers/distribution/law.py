"""The form in which every method gives its answer: atoms, and mass spread evenly between knots."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats

# A level that the distribution function misses by this share of the nearer tail counts as reached. So with q = 0.005
# the 99.5% quantile does not hang on a rounding error.
_TIE = 1e-7
# A block with no width gets this much: a share of its distance from 0, and a width for the block at 0.
_THINNEST_SHARE, _THINNEST = 1e-14, 1e-100


class Law:
    """`atoms[i]` sits on `knots[i]`, and `spread[i]` lies evenly between that knot and the next.

    A series may have negative masses. A quantile is then the first crossing of its level.
    """

    def __init__(self, knots: Floats, spread: Floats, values: Floats, probabilities: Floats) -> None:
        self.knots: Floats = np.union1d(knots, values)
        self.atoms: Floats = np.zeros(self.knots.size)
        np.add.at(self.atoms, np.searchsorted(self.knots, values), probabilities)
        self.widths: Floats = np.diff(self.knots, append=self.knots[-1])
        self.density: Floats = np.zeros(self.knots.size)
        if knots.size:
            padded = np.concatenate([[0.0], spread / np.diff(knots), [0.0]])
            self.density = padded[np.searchsorted(knots, self.knots, side="right")]
        self.spread: Floats = self.density * self.widths
        both = self.atoms + self.spread
        self._at = np.cumsum(both) - self.spread  # P(X <= knot)
        self._from = np.append(np.cumsum(both[::-1])[::-1], 0.0)  # P(X >= knot), summed from the top for the tail
        areas = self.widths * (self._from[1:] + self.spread / 2)
        self._excess = np.append(np.cumsum(areas[::-1])[::-1], 0.0)  # E(X - knot)+
        self.signed = bool((self.atoms < 0).any() or (self.spread < 0).any())

    @classmethod
    def discrete(cls, values: Floats, probabilities: Floats) -> Law:
        return cls(np.empty(0), np.empty(0), values, probabilities)

    @classmethod
    def sure(cls, value: float) -> Law:
        return cls.discrete(np.array([value], dtype=float), np.ones(1))

    @classmethod
    def of_blocks(cls, low: Floats, high: Floats, mass: Floats, values: Floats, probabilities: Floats) -> Law:
        """From uniform blocks, which may overlap. The total is scaled to 1."""
        high = np.maximum(high, low + np.maximum(_THINNEST_SHARE * np.abs(low), _THINNEST))
        knots = np.union1d(low, high)
        first = np.searchsorted(knots, low)
        counts = np.searchsorted(knots, high) - first
        covered = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        widths = np.diff(knots)
        spread = np.bincount(covered, np.repeat(mass / (high - low), counts), widths.size) * widths
        total = mass.sum() + probabilities.sum()
        return cls(knots, spread / total, values, probabilities / total)

    def _locate(self, x: Floats) -> tuple[np.ndarray, Floats]:
        """The last knot at or below x, and the distance on to the next."""
        index = (np.searchsorted(self.knots, x, side="right") - 1).clip(0)
        return index, np.clip(self.widths[index] - (x - self.knots[index]), 0.0, self.widths[index])

    def cdf(self, x: Floats) -> Floats:
        index, ahead = self._locate(x)
        inside = self._at[index] + self.density[index] * (self.widths[index] - ahead)
        return self._bounded(np.where(x < self.knots[0], 0.0, np.where(x >= self.knots[-1], 1.0, inside)))

    def sf(self, x: Floats) -> Floats:
        index, ahead = self._locate(x)
        return self._bounded(np.where(x < self.knots[0], 1.0, self._from[index + 1] + self.density[index] * ahead))

    def _bounded(self, probability: Floats) -> Floats:
        return probability if self.signed else probability.clip(0.0, 1.0)

    def pdf(self, x: Floats) -> Floats:
        index, ahead = self._locate(x)
        return np.where(np.isnan(ahead), np.nan, np.where(x < self.knots[0], 0.0, self.density[index]))

    def ppf(self, level: Floats) -> Floats:
        reached = np.maximum.accumulate(np.column_stack([self._at, self._at + self.spread]).ravel())
        tie = _TIE * np.minimum(level, 1 - level)
        index, between = np.divmod(np.searchsorted(reached, level - tie).clip(max=reached.size - 1), 2)
        share = (level - self._at[index]) / np.where(self.spread[index] > 0, self.spread[index], np.inf)
        inside = self.knots[index] + between * share.clip(0.0, 1.0) * self.widths[index]
        return np.where(level >= 1, self.knots[-1], inside)

    def expected_shortfall(self, level: Floats) -> Floats:
        """The mean of the quantiles above `level`, which takes only the needed part of an atom."""
        quantile = self.ppf(level)
        index, ahead = self._locate(quantile)
        excess = self._excess[index + 1] + ahead * (self._from[index + 1] + self.density[index] * ahead / 2)
        return np.asarray(quantile + excess / np.where(level < 1, 1 - level, np.inf))

    def mean_and_variance(self, floor: float = -np.inf) -> tuple[float, float]:
        """Of max(X, floor)."""
        low, high = np.maximum(self.knots, floor), np.maximum(self.knots + self.widths, floor)
        spread = self.density * (high - low)
        points = self.atoms + self.spread - spread
        mean = points @ low + spread @ (low + high) / 2
        variance = points @ (low - mean) ** 2 + spread @ (((low + high) / 2 - mean) ** 2 + (high - low) ** 2 / 12)
        return float(mean), float(variance)

    def atom_table(self) -> tuple[Floats, Floats]:
        return self.knots[self.atoms != 0], self.atoms[self.atoms != 0]

    def spread_below(self, x: Floats) -> Floats:
        """The distribution function without the atoms."""
        return np.asarray(np.interp(x, self.knots, np.cumsum(self.spread) - self.spread))

    def body_width(self) -> float:
        """The distance between the quartiles of the part without atoms."""
        below = np.cumsum(self.spread) - self.spread
        return float(np.ptp(np.interp(below[-1] * np.array([0.25, 0.75]), below, self.knots)))

    def figures(self, levels: Floats) -> Floats:
        """The quantiles, and under them the expected shortfalls."""
        return np.stack([self.ppf(levels), self.expected_shortfall(levels)])
