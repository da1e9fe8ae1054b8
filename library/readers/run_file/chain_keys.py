"""The keys of `[interest]` for each kind of chain, and how each builds its chain."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...errors import InputError
from ...interest.built_chain import BuiltChain
from ...interest.calibration.fit import fit_quietly, load_with_fit
from ...interest.calibration.fit_options import Options
from ...interest.chains.chain import Chain, on_curve, rate_slips
from ...interest.chains.hull_white import HullWhite, check_hull_white
from ...interest.curves.curve import Curve

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Whole = Annotated[int, Field(strict=True)]
_Flag = Annotated[bool, Field(strict=True)]
_SAME_PRICE = 1e-10


class _Settings(BaseModel):
    """Each kind says whether it `needs_curve`, and can `build` its chain from the run's curve and folder."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def _needed(curve: Curve | None, why: str) -> Curve:
    if curve is None:
        raise InputError(f"{why} needs a curve", "Add a [curve] section.")
    return curve


class MarkovSettings(_Settings):
    """A stated chain: the arguments of `Chain`, with `exact` for the run's curve."""

    kind: Literal["markov"]
    rates: list[_Number]
    intensities: list[list[_Number]]
    initial: list[_Number] | None = None
    exact: _Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        Chain(self.rates, self.intensities, self.initial)
        return self

    @property
    def needs_curve(self) -> bool:
        return self.exact

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        exact = _needed(curve, "exact = true") if self.exact else None
        chain = Chain(self.rates, self.intensities, self.initial, exact=exact)
        return BuiltChain(chain, warnings=rate_slips(chain))


class FittedSettings(_Settings):
    """A chain fitted to the run's curve: the keywords of `calibrate`."""

    kind: Literal["fitted"]
    # Options checks these two, in plainer words than a failed union would give.
    phases: Any = None
    rates: Any = None
    start: _Whole | None = None
    structure: str = Options.structure
    objective: str = Options.objective
    starts: _Whole = Options.starts
    seed: _Whole = Options.seed
    exact: _Flag = Options.exact
    target_bp: _Number = Options.target_bp
    max_intensity: _Number = Options.max_intensity
    weights: list[_Number] | None = None
    time_scale: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._options()
        return self

    def _options(self) -> Options:
        return Options(**self.model_dump(exclude={"kind"}))

    @property
    def needs_curve(self) -> bool:
        return True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        calibration = fit_quietly(_needed(curve, 'kind = "fitted"'), self._options())
        return BuiltChain(calibration.chain, calibration, calibration.warnings)


class HullWhiteSettings(_Settings):
    """A chain with a stated volatility: the arguments of `hull_white`."""

    kind: Literal["hull-white"]
    mean_reversion: _Number
    volatility: _Number
    phases: _Whole | None = None
    horizon: _Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_hull_white(self.mean_reversion, self.volatility, self.phases, self.horizon)
        return self

    @property
    def needs_curve(self) -> bool:
        return True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        curve = _needed(curve, 'kind = "hull-white"')
        model = HullWhite(self.mean_reversion, self.volatility, self.phases, self.horizon)
        return BuiltChain(model.chain(curve), hull_white=model)


class SavedSettings(_Settings):
    """The chain as it was saved; or, with `exact = true`, its phases made exact on this run's curve."""

    kind: Literal["saved"]
    file: str
    exact: _Flag | None = None

    @property
    def needs_curve(self) -> bool:
        return self.exact is True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        chain, fit = load_with_fit(folder / self.file)
        if self.exact is not None:
            exact = _needed(curve, "exact = true") if self.exact else None
            return BuiltChain(on_curve(chain, exact))
        warnings = fit.warnings if fit else ()
        own = fit.curve if fit else chain.exact
        if curve is not None and not (own and same_prices(own, curve)):
            warnings += (
                "The saved chain was not built on this run's [curve]. It is used as saved, so that curve does not "
                "enter the values. Set `exact = true` beside it to shift it onto that curve.",
            )
        return BuiltChain(chain, fit, warnings)


def same_prices(first: Curve, second: Curve) -> bool:
    times = np.union1d(first.maturities, second.maturities)
    between = times - np.diff(times, prepend=0.0) / 2
    beyond = 1.5 * times[-1:]
    times = np.concatenate([times, between, beyond])
    return np.allclose(first.price(times), second.price(times), rtol=_SAME_PRICE, atol=0.0)


ChainSettings = MarkovSettings | FittedSettings | HullWhiteSettings | SavedSettings
