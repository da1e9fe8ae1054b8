"""The interest that today's prices imply for a later date."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from ..numerics.tolerances import SAME_TIME
from .chains.chain import Chain, dynamics_of
from .chains.price_table import discounted_weights
from .curves.curve import Curve, facts_of


class ForwardCurve(Curve):
    """The forward prices of `base` for a date `years` ahead: `B(years + T) / B(years)`."""

    def __init__(self, base: Curve | Chain, years: float) -> None:
        self.base, self.years = base, years
        knots = (facts_of(base) if isinstance(base, Curve) else dynamics_of(base)).knots
        knots = knots[knots > years + SAME_TIME] - years
        maturities = knots if knots.size else np.ones(1)
        super().__init__(maturities, self.price(maturities))
        facts = facts_of(self)
        facts.knots, facts.held_after = knots, np.inf

    def price(self, maturity: ArrayLike) -> Floats:
        return self.base.price(np.asarray(maturity, dtype=float) + self.years) / self.base.price(self.years)

    def forward_rate(self, maturity: ArrayLike) -> Floats:
        return self.base.forward_rate(np.asarray(maturity, dtype=float) + self.years)


def forward_chain(chain: Chain, years: float) -> Chain:
    """The chain whose prices are the forward prices of `chain`. It starts in each phase with that phase's price."""
    dynamics = dynamics_of(chain)
    weights, _ = discounted_weights(dynamics.initial, dynamics.matrix, float(dynamics.clock(np.asarray(years))))
    weights = weights.clip(0.0)
    exact = None if dynamics.homogeneous else ForwardCurve(chain, years)
    return Chain(chain.rates, chain.intensities, weights / weights.sum(), exact=exact, time_scale=chain.time_scale)
