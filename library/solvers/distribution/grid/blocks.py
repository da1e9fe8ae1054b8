"""The part of a distribution that is not atoms: as sums in cells, and as blocks while it moves.

Each cell holds the sums of 1, z and z^2 over its mass, so moving the mass loses neither mean nor variance. A block is a
mass with a mean, a variance and a shape: on u from -1 to 1, the density (1/2 - curve/3) + slope u + curve u^2.
"""

from __future__ import annotations

import math
from typing import Any

from ....numerics.arrays import Floats
from ....numerics.compiling import inner, kernel
from ..widening_bins import bin_of
from .moves import FAR, NEGLIGIBLE

SUMS = 3  # for each cell, side by side in a flat array
MASS, MEAN, VARIANCE, SLOPE, CURVE, BLOCK_WIDTH = range(6)
SKEW_PER_SLOPE = 0.8 * math.sqrt(3)
_STEEPEST = 0.5  # the slope of a triangle
_UNDERFLOW = 1e-300


def shape_moments(slope: Any, curve: Any) -> tuple[Any, Any]:
    """The mean and the variance of u, for one shape or for arrays of them."""
    mean = 2 / 3 * slope
    return mean, 1 / 3 + 8 / 45 * curve - mean * mean


_shape_moments = inner(shape_moments)


@inner
def deposit(
    cells: Floats, edges: Floats, bits: int, mass: float, mean: float, variance: float, slope: float, curve: float
) -> int:
    """Share a block among the cells that it covers, and return their number."""
    shape_mean, shape_variance = _shape_moments(slope, curve)
    radius = math.sqrt(variance / shape_variance)
    middle = mean - shape_mean * radius
    first = bin_of(middle - radius, bits, edges.size // 2)
    last = bin_of(middle + radius, bits, edges.size // 2)
    below = 0.0, 0.0, 0.0
    for cell in range(first, last):
        up_to_edge = _sums_below(edges[cell + 1], mass, middle, radius, slope, curve)
        _add_difference(cells, cell, up_to_edge, below)
        below = up_to_edge
    _add_difference(cells, last, (mass, mass * mean, mass * (mean * mean + variance)), below)
    return last - first + 1


@inner
def _sums_below(
    z: float, mass: float, middle: float, radius: float, slope: float, curve: float
) -> tuple[float, float, float]:
    """A block's three sums up to z."""
    u = (z - middle) / radius
    u2, level = u * u, 0.5 - curve / 3
    # The integrals of u, u^2, u^3 and u^4 from -1.
    p1 = (u2 - 1) / 2
    p2 = (u2 * u + 1) * (1 / 3)
    p3 = (u2 * u2 - 1) / 4
    p4 = (u2 * u2 * u + 1) * (1 / 5)
    total = mass * (level * (u + 1) + slope * p1 + curve * p2)
    first = mass * radius * (level * p1 + slope * p2 + curve * p3)  # about the middle
    second = mass * radius * radius * (level * p2 + slope * p3 + curve * p4)
    return total, middle * total + first, middle * (middle * total + 2 * first) + second


@inner
def _add_difference(cells: Floats, cell: int, upper: tuple[float, ...], lower: tuple[float, ...]) -> None:
    cells[SUMS * cell] += upper[0] - lower[0]
    cells[SUMS * cell + 1] += upper[1] - lower[1]
    cells[SUMS * cell + 2] += upper[2] - lower[2]


@inner
def slope_for(third: float, variance: float) -> float:
    """The slope of the straight density that comes nearest to this third central moment."""
    skewness = third / (variance * math.sqrt(variance) + _UNDERFLOW)
    slope = -skewness / SKEW_PER_SLOPE * (1 + 1.5 * skewness**4)
    return max(min(slope, _STEEPEST), -_STEEPEST)


@kernel
def fit_blocks(cells: Floats, edges: Floats, first: int, last: int, blocks: Floats) -> int:
    """Give each cell in use a block with its three sums, and return their number.

    The shape is a parabola over the whole cell or, where that would be negative, a narrower uniform block.
    """
    count = 0
    for cell in range(first, last):
        mass, total, squares = cells[SUMS * cell], cells[SUMS * cell + 1], cells[SUMS * cell + 2]
        if mass <= 0 or mass + FAR**2 * squares < 10 * NEGLIGIBLE:
            continue
        mean = total / mass
        variance = max(squares / mass - mean * mean, 0.0)
        slope = curve = 0.0
        is_outermost = cell == 0 or cell == edges.size - 2
        if not is_outermost:
            radius = (edges[cell + 1] - edges[cell]) / 2
            mean = min(max(mean, edges[cell]), edges[cell + 1])
            variance = min(variance, radius * radius)
            slope, curve = _parabola((mean - edges[cell]) / radius - 1, variance / (radius * radius))
        blocks[count, MASS], blocks[count, MEAN], blocks[count, VARIANCE] = mass, mean, variance
        blocks[count, SLOPE], blocks[count, CURVE] = slope, curve
        count += 1
    return count


@inner
def _parabola(mean: float, variance: float) -> tuple[float, float]:
    """The slope and the curve that give u these moments, or zeros if the density would be negative."""
    slope = 1.5 * mean
    curve = 45 / 8 * (variance + mean * mean - 1 / 3)
    level = 0.5 - curve / 3
    negative_at_an_end = level + curve < abs(slope)
    negative_inside = 2 * curve > abs(slope) and 4 * curve * level < slope * slope
    if negative_at_an_end or negative_inside:
        return 0.0, 0.0
    return slope, curve
