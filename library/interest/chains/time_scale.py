"""The clock of a time-scaled chain (Ahmad and Bladt, section 4: `T(x) = lambda(x) T`)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, suggest
from ...numerics.arrays import Floats

KINDS = ("power", "gompertz")
_NO_GROWTH = 1e-100  # below this, `expm1(growth x) / growth` is x


@dataclass(frozen=True)
class TimeScale:
    """A speed `lambda(t)` that multiplies every intensity, and every rate's height above `-rho`.

    Args:
        kind: "power" for the speed `(1 + t) ** parameter`, or "gompertz" for `exp(parameter * t)`.
        parameter: The exponent in either.
        until: The time after which the speed is held.
        rho: That of the fit.
    """

    kind: str
    parameter: float
    until: float
    rho: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"'{self.kind}' is not a time scale", suggest(str(self.kind), KINDS))
        if not (math.isfinite(self.parameter + self.rho) and 0 < self.until < math.inf):
            raise InputError("the time scale is not finite", "Give a finite parameter and a positive `until`.")

    def _log_speed_per_unit(self, t: Floats) -> Floats:
        held = np.minimum(t, self.until)
        return np.log1p(held) if self.kind == "power" else held

    def speed(self, t: Floats) -> Floats:
        """`lambda(t)`."""
        return np.exp(self.parameter * self._log_speed_per_unit(t))

    def clock(self, t: Floats) -> Floats:
        """The integral of the speed from 0 to `t`."""
        x = self._log_speed_per_unit(t)
        growth = self.parameter + 1 if self.kind == "power" else self.parameter
        within = np.expm1(growth * x) / growth if abs(growth) > _NO_GROWTH else x
        return within + self.speed(t) * np.maximum(t - self.until, 0.0)
