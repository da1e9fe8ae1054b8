"""The equations by time in state on an even grid: the plain version of the kernels in `solvers/semi_markov/`.

Each cell of time has a cohort that enters at its middle, and one at its start. A life leaves its state at most once in
half a cell. The error is of second order, if every date and threshold is a whole number of cells.
"""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Plain:
    """The values of the dictionaries are functions of the time and the time in state."""

    states: list
    intensities: dict  # by (source, target)
    sums: dict  # the same
    rates: dict  # by state
    in_advance: dict  # by state: a sum at the start of each period
    frequency: int
    force: float
    horizon: float

    def moments(self, cells, order):
        """Raw ones, by state. The axes are order, cell, and the time in state in cells, up to one year."""
        h, count = 1 / cells, round(self.horizon * cells)
        entered = np.arange(-2 * cells, 2 * count) * h / 2
        values = {state: np.eye(order + 1)[:, :1] * np.ones(entered.size) for state in self.states}
        at_entry = {state: each[:, -1:] for state, each in values.items()}
        found = {state: np.zeros((order + 1, count, cells + 1)) for state in self.states}
        for cell in reversed(range(count)):
            t, born = cell * h, 2 * (cells + cell) + 1
            for _ in range(4):  # those who enter now may leave again at once
                newest = {state: each[:, born : born + 1] for state, each in values.items()}
                at_entry = self._back(newest, at_entry, t + 0.75 * h, entered[born : born + 1], h / 2)
            values = {state: each[:, :born] for state, each in values.items()}
            for middle in (t + 0.75 * h, t + 0.25 * h):
                values = self._back(values, at_entry, middle, entered[:born], h / 2)
            for state, amount in self.in_advance.items() if cell * self.frequency % cells == 0 else ():
                values[state] = _plus(amount(t, t - entered[:born] + 1e-9), values[state])
            for state, each in values.items():
                found[state][:, cell] = each[:, ::-2][:, : cells + 1]
        return found

    def _back(self, values, at_entry, t, entered, width):
        """Over a step whose middle is `t`."""
        stay, before = t - entered, {}
        for state, later in values.items():
            discount = np.exp(-self.force * width / 2 * np.arange(len(later)))[:, None]
            paid = self.rates.get(state, _nil)(t, stay) * width / 2 * np.exp(-self.force * width / 4)
            exits = {jump: law(t, stay) + 0 * stay for jump, law in self.intensities.items() if jump[0] == state}
            total = sum(exits.values()) + 1e-300
            middle = np.exp(-total * width) * _plus(paid, discount * later)
            for jump, intensity in exits.items():
                after = _plus(self.sums.get(jump, _nil)(t, stay), at_entry[jump[1]])
                middle = middle - np.expm1(-total * width) * intensity / total * after
            before[state] = _plus(paid, discount * middle)
        return before

    def extrapolated(self, cells, order):
        """As `moments`, from three grids, without the errors of second and third order."""
        grids = [self.moments(cells * n, order) for n in (1, 2, 4)]
        return {
            state: sum(w * each[state][:, ::n, ::n] for w, each, n in zip((1, -12, 32), grids, (1, 2, 4), strict=True))
            / 21
            for state in self.states
        }


def _nil(t, stay):
    return 0.0


def _plus(amount, moments):
    """The raw moments of a sure amount plus a value."""
    orders = range(len(moments))
    return np.array([sum(math.comb(m, k) * amount ** (m - k) * moments[k] for k in range(m + 1)) for m in orders])
