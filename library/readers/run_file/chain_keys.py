"""The keys of `[interest]` for each kind of chain, and how each builds its chain."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...errors import InputError
from ...interest.built_chain import BuiltChain, built_of, load_built
from ...interest.calibration.fit import fit_quietly
from ...interest.calibration.fit_options import Options
from ...interest.chains.chain import Chain, on_curve, rate_slips
from ...interest.chains.hull_white import HullWhite, check_hull_white
from ...interest.curves.curve import Curve
from ...interest.options.market import Market
from ...interest.volatility_fit.fit import fit_market, fit_stated
from ...interest.volatility_fit.hull_white import fit_hull_white, pace_for_options
from ...interest.volatility_fit.quality import fit_warnings
from ...interest.volatility_fit.settings import Settings

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Whole = Annotated[int, Field(strict=True)]
_Flag = Annotated[bool, Field(strict=True)]
_SAME_PRICE = 1e-10
_OF_A_CURVE_FIT = ("rates", "start", "structure", "objective", "exact", "weights", "time_scale")
_ANY_PARAMETER = 0.01  # stands in for one that is yet to be fitted, while the others are checked
_MORE_FREEDOM = 'Hull and White\'s model has only two parameters: kind = "fitted" follows the quotes more closely.'


class _Settings(BaseModel):
    """Each kind says whether it `needs_curve`, and can `build` its chain from the run's curve and folder."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    def check_with(self, *, has_quotes: bool) -> None:
        """Refuse keys that do not go with `[swaptions]`, or that need it."""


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
    """A chain fitted to the run's curve, and to its quotes or a `volatility` if it has either."""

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
    volatility: _Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._options()
        return self

    def check_with(self, *, has_quotes: bool) -> None:
        if has_quotes and self.volatility is not None:
            cure = 'Remove one of the two. To price a stated volatility against the quotes, use kind = "hull-white".'
            raise InputError("both `volatility` and [swaptions] say how much the chain moves", cure)
        if not has_quotes and self.volatility is None:
            return
        for key in _OF_A_CURVE_FIT:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(
                    f"`{key}` does not go with {'[swaptions]' if has_quotes else '`volatility`'}",
                    "Remove it. This fit chooses its own rates and jumps, and is always exact on the curve.",
                )
        self._settings()

    def _options(self) -> Options:
        return Options(**self.model_dump(exclude={"kind", "volatility"}))

    def _settings(self) -> Settings:
        cap = self.max_intensity if "max_intensity" in self.model_fields_set else None
        return Settings(self.phases, cap, self.target_bp, self.volatility)

    @property
    def needs_curve(self) -> bool:
        return True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        curve = _needed(curve, 'kind = "fitted"')
        if self.volatility is None:
            return built_of(fit_quietly(curve, self._options()))
        return built_of(fit_stated(curve, self._settings()))

    def build_on(self, curve: Curve, market: Market) -> BuiltChain:
        return built_of(fit_market(curve, market, self._settings()))


class HullWhiteSettings(_Settings):
    """A chain with a stated volatility: the arguments of `hull_white`. Quotes settle any that is left out."""

    kind: Literal["hull-white"]
    mean_reversion: _Number | None = None
    volatility: _Number | None = None
    phases: _Whole | None = None
    horizon: _Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        mean_reversion, volatility = (_ANY_PARAMETER if each is None else each for each in self._stated)
        check_hull_white(mean_reversion, volatility, self.phases, self.horizon)
        return self

    def check_with(self, *, has_quotes: bool) -> None:
        for key in ("mean_reversion", "volatility"):
            if getattr(self, key) is None and not has_quotes:
                raise InputError(f"the key `{key}` is missing", "Add it, or add [swaptions] to have it fitted.")

    @property
    def _stated(self) -> tuple[float | None, float | None]:
        return self.mean_reversion, self.volatility

    @property
    def needs_curve(self) -> bool:
        return True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        curve = _needed(curve, 'kind = "hull-white"')
        assert self.mean_reversion is not None and self.volatility is not None
        model = HullWhite(self.mean_reversion, self.volatility, self.phases, self.horizon)
        return BuiltChain(model.chain(curve), hull_white=model)

    def build_on(self, curve: Curve, market: Market) -> BuiltChain:
        if self.mean_reversion is not None and self.volatility is not None:
            return self.build(curve, Path())._replace(market=market)
        model = HullWhite(*fit_hull_white(curve, market, self._stated, self.phases), self.phases, self.horizon)
        chain = model.chain(curve, pace_for_options(model.volatility))
        warnings = tuple(fit_warnings(market, market.errors_bp(chain), Settings.target_bp, _MORE_FREEDOM))
        return BuiltChain(chain, warnings=warnings, market=market, hull_white=model, fitted_to="swaptions")


class SavedSettings(_Settings):
    """The chain as it was saved; or, with `exact = true`, its phases made exact on this run's curve."""

    kind: Literal["saved"]
    file: str
    exact: _Flag | None = None

    @property
    def needs_curve(self) -> bool:
        return self.exact is True

    def build(self, curve: Curve | None, folder: Path) -> BuiltChain:
        saved = load_built(folder / self.file)
        if self.exact is not None:
            exact = _needed(curve, "exact = true") if self.exact else None
            return BuiltChain(on_curve(saved.chain, exact), hull_white=saved.hull_white, fitted_to=saved.fitted_to)
        warnings = saved.warnings
        own = saved.fit.curve if saved.fit else saved.chain.exact
        if curve is not None and not (own and same_prices(own, curve)):
            warnings += (
                "The saved chain was not built on this run's [curve]. It is used as saved, so that curve does not "
                "enter the values. Set `exact = true` beside it to shift it onto that curve.",
            )
        return saved._replace(warnings=warnings)


def same_prices(first: Curve, second: Curve) -> bool:
    times = np.union1d(first.maturities, second.maturities)
    between = times - np.diff(times, prepend=0.0) / 2
    beyond = 1.5 * times[-1:]
    times = np.concatenate([times, between, beyond])
    return np.allclose(first.price(times), second.price(times), rtol=_SAME_PRICE, atol=0.0)


ChainSettings = MarkovSettings | FittedSettings | HullWhiteSettings | SavedSettings
