"""The distribution of the present value, as one method found it."""

from __future__ import annotations

from .block import Block, Maybe, Number, Numbers


class Atom(Block):
    value: Number
    probability: Number


class DistributionPlot(Block):
    x: Numbers
    cdf: Numbers
    sf: Numbers
    density_x: Numbers
    density: Numbers


class MethodFigures(Block):
    """`warnings` are the method's own caveats, and `reliable` is false if it has any."""

    levels: list[float]
    quantiles: Numbers
    expected_shortfall: Numbers
    quantile_errors: Numbers
    expected_shortfall_errors: Numbers
    error_kind: str
    error_estimate: Number
    relative_error: Number
    atoms: list[Atom]
    atom_probability: Number
    mean: Number
    variance: Number
    reliable: bool
    warnings: list[str]
    # The grid
    cells: Maybe[int] = None
    steps: Maybe[int] = None
    mean_error: Number = None
    variance_error: Number = None
    # The simulation
    paths: Maybe[int] = None
    seed: Maybe[int] = None
    mean_standard_error: Number = None
    # Either series
    difference_from_grid: Number = None
    order: Maybe[int] = None
    negative_mass: Number = None
    monotone: Maybe[bool] = None
    settled: Maybe[bool] = None
    # The Jacobi series
    alpha: Number = None
    beta: Number = None
    lower: Number = None
    upper: Number = None

    plot: Maybe[DistributionPlot] = None
