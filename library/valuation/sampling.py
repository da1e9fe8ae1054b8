"""The levels, paths and seed of a simulation, whether a run file or a caller in Python gives them."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from .. import limits
from ..errors import InputError, located
from ..solvers.distribution.request import check_level

FEWEST_PATHS = 100


def check_paths(paths: int) -> int:
    """The number of paths to simulate."""
    if not (isinstance(paths, numbers.Integral) and FEWEST_PATHS <= paths <= limits.PATHS):
        cure = f"Give a whole number, at least {FEWEST_PATHS} and at most {limits.PATHS:,}."
        raise InputError(f"there are {paths!r} paths", cure)
    return paths


def check_seed(seed: int) -> int:
    """The seed of the random numbers."""
    if not (isinstance(seed, numbers.Integral) and seed >= 0):
        raise InputError(f"the seed is {seed!r}", "Give a whole number, 0 or more.")
    return seed


@dataclass(frozen=True)
class Sampling:
    """How a book's quantiles are simulated. The defaults are a book's.

    Args:
        levels: The levels of the quantiles.
        paths: The number of paths of interest.
        seed: The seed of the random numbers.
    """

    levels: Sequence[float] = (0.005, 0.05, 0.5, 0.95, 0.995)
    paths: int = 400_000
    seed: int = 0

    def __post_init__(self) -> None:
        with located(place="outputs.quantiles"):
            object.__setattr__(self, "levels", tuple(map(check_level, self.levels)))
        with located(place="outputs.paths"):
            check_paths(self.paths)
        with located(place="outputs.seed"):
            check_seed(self.seed)
