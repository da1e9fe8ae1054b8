"""The phase-type likelihood as a statsmodels model. statsmodels is slow to import, so import this late."""

from __future__ import annotations

import numpy as np
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import Summary

from ...numerics.arrays import Floats
from .chain_family import Family
from .likelihood import Likelihood
from .observations import Observations


class PhaseTypeModel(Likelihood, LikelihoodModel):
    """A `Likelihood` of the same arguments, fitted by our own EM."""

    def __init__(self, observations: Observations, family: Family) -> None:
        Likelihood.__init__(self, observations, family)
        LikelihoodModel.__init__(self, observations.times, hasconst=False)
        self.data.xnames = family.names

    def fit(self, start_params: Floats, *, rounds: int = 100, maxiter: int = 5000) -> PhaseTypeResults:
        """Accelerated EM, and then L-BFGS-B, as EM crawls at the end.

        Args:
            start_params: Where the search starts.
            rounds: The most rounds of three EM steps.
            maxiter: The most iterations of L-BFGS-B.
        """
        params, steps = self.climb(np.asarray(start_params, dtype=float), rounds)
        converged = params.size == 0
        if params.size and maxiter and np.isfinite(self.loglike(params)):
            params, converged, more = self.finish(params, maxiter)
            steps += more
        return PhaseTypeResults(self, params, converged, steps)


class PhaseTypeResults(LikelihoodModelResults):
    """A fit. There are no standard errors: prices are not a random sample, and many parameters give the same prices.

    Args:
        model: What was fitted.
        params: Where the search ended.
        converged: Whether it converged.
        iterations: How many it took.
    """

    def __init__(self, model: PhaseTypeModel, params: Floats, converged: bool, iterations: int) -> None:
        super().__init__(model, params)
        self.converged, self.iterations = converged, iterations
        self.mle_retvals = {"converged": converged, "iterations": iterations}

    def summary(self, facts: dict[str, str] | None = None) -> Summary:
        """The statistics of the fit with any further `facts`, and the table of rates and intensities."""
        import pandas as pd

        chain = self.model.family.chain(self.params)
        summary = Summary()
        summary.add_title("Phase-type interest chain")
        summary.add_dict(
            {
                "Phases:": str(chain.phases),
                "Log-likelihood:": f"{self.llf:.6f}",
                "Converged:": "yes" if self.converged else "no",
                "Iterations:": str(self.iterations),
                "Rho:": f"{self.model.family.rho:.6f}",
                **(facts or {}),
            }
        )
        phases = range(1, chain.phases + 1)
        table = pd.DataFrame(chain.intensities, index=phases, columns=[f"to {phase}" for phase in phases])
        table.insert(0, "rate", chain.rates)
        summary.add_df(table, float_format="%.4f")
        return summary
