"""The grid's kernels against plain numpy."""

import numba
import numpy as np
import pytest

from thiele.solvers.distribution.grid.blocks import deposit
from thiele.solvers.distribution.widening_bins import bin_edges, bin_of

BITS, DOUBLINGS = 2, 6
EDGES = bin_edges(BITS, DOUBLINGS)


def test_a_number_falls_between_the_edges_of_its_bin():
    find = numba.njit(lambda z: bin_of(z, BITS, EDGES.size // 2))
    numbers = np.random.default_rng(0).standard_cauchy(500) * 5
    assert [find(z) for z in numbers] == np.searchsorted(EDGES[1:-1], numbers).tolist()


def test_a_block_is_shared_among_cells_as_its_density_says():
    slope, curve = 0.2, -0.3
    u = np.linspace(-1, 1, 200_001)[1::2]
    z, masses = 1.3 + 4 * u, 0.7 * (0.5 - curve / 3 + slope * u + curve * u**2) * 2 / u.size
    mean = np.average(z, weights=masses)
    variance = np.average((z - mean) ** 2, weights=masses)
    cells = np.zeros(3 * (EDGES.size - 1))
    numba.njit(lambda cells: deposit(cells, EDGES, BITS, 0.7, mean, variance, slope, curve))(cells)
    expected = [np.histogram(z, EDGES, weights=masses * z**power)[0] for power in range(3)]
    assert pytest.approx(np.array(expected), abs=1e-4) == cells.reshape(-1, 3).T
