"""The account that a solver of one policy keeps of its errors and warnings."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, Ints


class Account:
    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.errors = {"means": 0.0, "higher_moments": 0.0}
        self.warnings: list[str] = []

    def allowed(self, degree: Ints) -> Floats:
        return np.where(degree <= 1, self.tolerance, 10 * self.tolerance)

    def account(self, what: str, relative: Floats, degree: Ints) -> None:
        """Record the errors of figures that go to the user, and warn of any above the tolerance."""
        for name, chosen in (("means", degree <= 1), ("higher_moments", degree > 1)):
            self.errors[name] = max(self.errors[name], float(relative[chosen].max(initial=0.0)))
        missed = relative > self.allowed(degree)
        if missed.any():
            orders = f" from order {degree[missed].min()}" if degree[missed].min() > 2 else ""
            self.warn(
                f"The tolerance was missed for {what}{orders}: "
                f"the estimated relative error is up to {relative[missed].max():.1e}."
            )

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
