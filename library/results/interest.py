"""The interest basis, the curve, and the chain with its fit."""

from __future__ import annotations

from pydantic import Field

from .block import Block, Matrix, Maybe, Number, Numbers


class InterestBasis(Block):
    """Given interest has its formula, or one for each state."""

    kind: str
    description: str
    force: Maybe[str | dict[str, str]] = None
    effective: Maybe[str | dict[str, str]] = None


class CurvePoints(Block):
    name: str | None
    date: str | None
    held_after: Number
    maturities: Numbers
    prices: Numbers
    yields: Numbers
    forwards: Numbers


class ChainTimeScale(Block):
    kind: str
    parameter: Number
    until: Number
    rho: Number


class PhaseTable(Block):
    phase: list[int]
    rate: Numbers
    initial: Numbers
    exit_intensity: Numbers
    time_share: Numbers


class VolatilityTable(Block):
    horizon: Numbers
    volatility: Numbers
    short_rate_sd: Numbers
    average_rate_sd: Numbers


class FitTable(Block):
    maturity: Numbers
    price: Numbers
    fitted_price: Numbers
    yield_: Numbers = Field(alias="yield")
    fitted_yield: Numbers
    error_bp: Numbers
    forward: Numbers
    fitted_forward: Numbers


class SwaptionErrors(Block):
    """Normal volatilities, with an entry for each quote. A quote at the money has no strike."""

    count: int
    rms_error_bp: Number
    max_error_bp: Number
    expiries: Numbers
    tenors: Numbers
    market_bp: Numbers
    model_bp: Numbers
    strikes: Maybe[Numbers] = None
    offsets_bp: Maybe[Numbers] = None
    mean_reversion: Maybe[float] = None
    volatility: Maybe[float] = None


class OtherFit(Block):
    """A fit to bond prices has an error in yields. The others have a `leaning` and a `quantile`."""

    leaning: Maybe[str] = None
    std: Number
    quantile: Maybe[Number] = None
    volatility: Number
    rms_yield_error_bp: Number = None
    rms_error_bp: Maybe[Number] = None
    lowest_rate: Number
    highest_rate: Number


class QuantileRange(Block):
    level: float
    value: Number
    lowest: Number
    highest: Number


class ModelRisk(Block):
    std: Number
    lowest: Number
    highest: Number
    quantile: Maybe[QuantileRange] = None
    rms_error_bp: Maybe[Number] = None
    fits: list[OtherFit]
    note: str


class FutureRates(Block):
    """Quantiles by level and time, of the short rate and of the zero rate for `term` years."""

    times: Numbers
    levels: Numbers
    short_rate: Matrix
    short_forward: Numbers
    term: Number
    zero_rate: Matrix
    zero_forward: Numbers


class DeflatedMeans(Block):
    """By time, for 1 paid `term` years later. The `curve_prices` are given where the chain is not exact."""

    term: Number
    prices: Numbers
    means: Numbers
    standard_errors: Numbers
    curve_prices: Maybe[Numbers] = None


class InterestPaths(Block):
    """The martingale test of the exported paths. The `largest_error` is in standard errors."""

    count: int
    frequency: int
    seed: int
    times: Numbers
    deflator: DeflatedMeans
    bonds: list[DeflatedMeans]
    largest_error: Number


class HullWhiteFacts(Block):
    """The model that a chain stands for. A gap is the chain's figure over the model's, less 1, for the `payments`."""

    mean_reversion: Number
    volatility: Number
    horizon: Number
    payments: str
    std_gap: Number
    quantile_gap: Number


class ChainFacts(Block):
    """The fields from `rho` on are those of a fitted chain."""

    rates: Numbers
    intensities: Matrix
    initial: Numbers
    time_scale: Maybe[ChainTimeScale] = None
    exact: bool
    volatility: Number
    phase_table: PhaseTable
    volatility_table: VolatilityTable
    future_rates: Maybe[FutureRates] = None
    rho: Number = None
    log_likelihood: Number = None
    converged: Maybe[bool] = None
    iterations: Maybe[int] = None
    objective: Maybe[str] = None
    rms_yield_error_bp: Number = None
    max_yield_error_bp: Number = None
    target_bp: Number = None
    poor_fit: Maybe[bool] = None
    fit_table: Maybe[FitTable] = None
    fitted_to: Maybe[str] = None
    swaptions: Maybe[SwaptionErrors] = None
    model_risk: Maybe[ModelRisk] = None

    @property
    def is_fitted(self) -> bool:
        return self.fit_table is not None
