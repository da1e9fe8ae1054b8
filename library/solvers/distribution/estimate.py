"""What a method finds: a law, with its errors and warnings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...numerics.arrays import Floats
from .law import Law


@dataclass(frozen=True)
class Estimate:
    """The working parts of a `Distribution`."""

    method: str
    law: Law
    levels: Floats
    errors: Floats  # at each level: of the quantile, and under it of the expected shortfall
    error_kind: str  # how they were found
    std: float  # from the moment equations
    details: Mapping[str, float | None] = field(default_factory=dict)  # the method's own fields of results.json
    warnings: tuple[str, ...] = ()
    # The density is averaged over this share of the law's width to each side, to hide cells and sampling noise.
    blur: float = 0.0

    @property
    def reliable(self) -> bool:
        """A method warns only of what can move its figures."""
        return not self.warnings
