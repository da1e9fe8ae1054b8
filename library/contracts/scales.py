"""The `scale` of a scenario or a basis: factors for transitions and for products."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence

from ..errors import InputError, suggest
from .keys import Jump, label, read_jumps

Factors = dict[Jump | str, float]  # by jump or product


def check_scale(scale: Mapping[str, float]) -> None:
    for key, factor in scale.items():
        if not (isinstance(factor, numbers.Real) and 0 <= factor < math.inf):
            cure = "Give a factor of 0 or more: 1.15 for a rise of 15%, 0.8 for a fall of 20%."
            raise InputError(f"'{key}' is scaled by {factor!r}", cure, place="scale")


def read_scale(scale: Mapping[str, float], jumps: Sequence[Jump], products: Sequence[str]) -> Factors:
    """Any key that is none of these `jumps` and `products` is refused."""
    factors: Factors = {}
    for key, factor in scale.items():
        names_a_jump = key.count("->") == 1 and key not in products
        target = read_jumps(key)[0] if names_a_jump else key
        if target not in (*jumps, *products):
            cure = suggest(key, [*map(label, jumps), *products])
            raise InputError(f"'{key}' is neither a transition nor a product", cure, place="scale")
        if target in factors:
            raise InputError(f"'{key}' is scaled twice", "Remove one.", place="scale")
        factors[target] = factor
    return factors
