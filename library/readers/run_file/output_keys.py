"""The keys of `[outputs]`."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ... import limits
from ...errors import InputError
from ...interest.chains.paths import PathRequest
from ...solvers.distribution.request import check_level
from ...solvers.distribution.series.jacobi import JacobiBasis
from ...valuation.sampling import Sampling, check_paths, check_seed
from .contract_keys import Term
from .fields import Number, Section, Whole, one_or_more
from .mistakes import typed

JACOBI_FROM_ORDER = 10
_USUAL_PATH_YEARS = 50


def _distinct(values: list[Any]) -> list[Any]:
    for value in values:
        if values.count(value) > 1:
            raise InputError(f"{typed(value)} is listed twice", "Remove the repeat.")
    return values


_LIST = BeforeValidator(one_or_more)
_ONCE = AfterValidator(_distinct)
_Time = Annotated[Number, Field(ge=0)]
_Horizon = Annotated[float, Field(ge=0)]
_Level = Annotated[Number, AfterValidator(check_level)]
_Method = Literal["grid", "jacobi", "hermite", "simulation"]


class JacobiKeys(Term):
    alpha: Number | None = None
    beta: Number | None = None
    lower: Number | None = None
    upper: Number | None = None

    def build(self) -> dict[str, float]:
        keys = self.model_dump(exclude_none=True)
        JacobiBasis(**keys)
        return keys


class InterestPathKeys(Section):
    """The arguments of `Chain.paths`, and the `format` of their file."""

    count: Whole = 1000
    years: Number | None = None
    frequency: Whole = 1
    seed: Whole = 0
    terms: Annotated[list[Number], _LIST] = Field(default=[1.0, 10.0])
    format: Literal["csv", "parquet"] = "csv"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.request(horizon=1.0)
        return self

    def request(self, horizon: float | None) -> PathRequest:
        """Without `years`, the paths cover the `horizon` of the run's policies."""
        usual = math.ceil(horizon) if horizon and math.isfinite(horizon) else _USUAL_PATH_YEARS
        return PathRequest(
            self.count, usual if self.years is None else self.years, self.frequency, self.seed, self.terms
        )


class OutputKeys(Section):
    moments: Annotated[Whole, Field(ge=1, le=limits.ORDER)] = 4
    times: Annotated[list[_Time], _LIST] = Field(default=[0.0], min_length=1, max_length=limits.OUTPUT_TIMES)
    horizons: Annotated[list[_Horizon], _LIST] = Field(default=[], max_length=limits.OUTPUT_HORIZONS)
    quantiles: Annotated[list[_Level], Field(min_length=1, max_length=limits.OUTPUT_LEVELS), _LIST] | None = None
    methods: Annotated[list[_Method], Field(max_length=20), _LIST, _ONCE] | None = None
    jacobi: JacobiKeys | None = None
    paths: Annotated[Whole, AfterValidator(check_paths)] = 1_000_000
    seed: Annotated[Whole, Field(lt=2**63), AfterValidator(check_seed)] = 0
    tolerance: Annotated[Number, Field(ge=1e-12, le=1e-2)] = 1e-7
    lives: Annotated[Number, Field(ge=1)] | None = None
    model_risk: bool = True
    sensitivities: bool = False
    cash_flows: Literal["year", "month"] = "year"
    policy_cash_flows: bool = False
    interest_paths: InterestPathKeys | None = None
    templates: str | None = None

    @model_validator(mode="after")
    def _series_need_moments(self) -> Self:
        if self.moments < 2 and {"jacobi", "hermite"} & set(self.chosen_methods):
            raise InputError("a series cannot be built from the mean alone", "Ask for more moments.", place="moments")
        return self

    @property
    def chosen_methods(self) -> list[str]:
        """The grid, then the simulation, then the series."""
        if self.methods is not None:
            return sorted(self.methods, key=lambda method: (method != "grid", method != "simulation"))
        return ["grid", "jacobi"] if self.moments >= JACOBI_FROM_ORDER or self.jacobi else ["grid"]

    @property
    def book_sampling(self) -> Sampling:
        """A book has defaults of its own for the levels and the paths."""
        paths = self.paths if "paths" in self.model_fields_set else Sampling.paths
        return Sampling(self.quantiles or Sampling.levels, paths, self.seed)

    @property
    def series_order(self) -> int | None:
        """A series uses `moments` where the file states them, and otherwise chooses for itself."""
        return self.moments if "moments" in self.model_fields_set else None
