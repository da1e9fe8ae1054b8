"""The whole run file as one model, and which of its sections need which."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ... import limits
from ...contracts.scenarios import Scenario
from ...errors import InputError, located
from ...regulation.solvency2.parameters import SolvencySettings
from ..lookups.read import LookupFile
from ..policies.read import PortfolioSettings
from ..swaptions.keys import SwaptionKeys
from ..tables.read import TableFile
from .basis_keys import BasisKeys
from .chain_keys import ChainSettings
from .contract_keys import ModelKeys, PaymentKeys, PolicyKeys, Term
from .fields import Date, Formula, Number, Section, Whole
from .interest_keys import CurveKeys, GivenKeys, InterestKeys
from .other_rules_keys import OtherRulesKeys, with_whole_other_curve
from .output_keys import OutputKeys
from .profit_keys import ProfitKeys

_NEEDED = {
    "model": 'Add [model] with its `states`, as in states = ["alive", "dead"].',
    "policy": "Add [policy] with at least its `horizon`.",
    "payments": "Add a [[payments]] entry.",
}
_OF_A_CONTRACT = (
    *_NEEDED,
    "parameters",
    "tables",
    "lookups",
    "formulas",
    "named_bases",
    "premium",
    "portfolio",
    "scenarios",
    "solvency2",
    "profit_test",
)


class PremiumKeys(Section):
    parameter: str
    interest: InterestKeys | None = None
    basis: str | None = None
    at: Literal["valuation", "issue"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.interest and self.basis is not None:
            cure = "Remove one: a basis has its own interest."
            raise InputError("the premium has both `interest` and `basis`", cure, place="basis")
        return self


class ScenarioKeys(Term):
    name: str
    scale: dict[str, Number] = Field(default_factory=dict)
    curve_shift_bp: Number = 0.0
    parameters: dict[str, Formula] = Field(default_factory=dict)

    def build(self) -> Scenario:
        return Scenario(**dict(self))


class Sections(Section):
    format: Whole
    title: str = ""
    valuation_date: Date | None = None
    curve: CurveKeys | None = None
    swaptions: SwaptionKeys | None = None
    interest: InterestKeys
    parameters: dict[str, Formula] = Field(default_factory=dict)
    tables: dict[str, TableFile] = Field(default_factory=dict)
    lookups: dict[str, LookupFile] = Field(default_factory=dict)
    formulas: dict[str, Formula] = Field(default_factory=dict)
    named_bases: dict[str, BasisKeys] = Field(default_factory=dict, alias="bases")
    model: ModelKeys | None = None
    policy: PolicyKeys | None = None
    payments: list[PaymentKeys] = Field(default_factory=list)
    premium: PremiumKeys | None = None
    portfolio: PortfolioSettings | None = None
    scenarios: list[ScenarioKeys] = Field(default_factory=list, max_length=limits.SCENARIOS)
    solvency2: SolvencySettings | None = None
    other_rules: OtherRulesKeys | None = None
    profit_test: ProfitKeys | None = None
    outputs: OutputKeys = OutputKeys()

    @model_validator(mode="before")
    @classmethod
    def _whole_other_curve(cls, sections: Any) -> Any:
        return with_whole_other_curve(sections)

    @model_validator(mode="after")
    def _check_other_rules(self) -> Self:
        if (other := self.other_rules) is None:
            return self
        if self.solvency2 is None:
            raise InputError("there are no rules to compare these with", "Add [solvency2].", place="other_rules")
        if other.parameters == self.solvency2.parameters:
            cure = "Name another set here, or under [solvency2]."
            raise InputError("this is the set of [solvency2] too", cure, place="other_rules.parameters")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if present := [type(self).model_fields[name].alias or name for name in _OF_A_CONTRACT if getattr(self, name)]:
            for name, cure in _NEEDED.items():
                if not getattr(self, name):
                    raise InputError(f"the file has [{present[0]}] but no [{name}]", cure)
        elif isinstance(self.interest, GivenKeys):
            raise InputError("there is nothing to fit or to value", "Add [model], [policy] and [[payments]].")
        if self.outputs.interest_paths and not isinstance(self.interest, ChainSettings):
            cure = 'Give [interest] a chain, such as kind = "hull-white", or remove these keys.'
            raise InputError("this interest is certain, so it has no paths", cure, place="outputs.interest_paths")
        for place, keys in self.interests.items():
            if keys.needs_curve and self.curve is None:
                raise InputError("this interest needs a curve", "Add [curve] with its `file`.", place=place)
            if isinstance(keys, ChainSettings):
                with located(place=place):
                    keys.check_with(has_quotes=self.swaptions is not None)
        if self.swaptions and self.curve is None:
            cure = "Add [curve]: it discounts them and gives their forward rates."
            raise InputError("the quotes need a curve", cure, place="swaptions")
        return self

    @property
    def bases(self) -> dict[str, InterestKeys]:
        """The interest for valuing and, if there is another, that for pricing, by their places."""
        pricing = self.premium and self.premium.interest
        return {"interest": self.interest} | ({"premium.interest": pricing} if pricing else {})

    @property
    def interests(self) -> dict[str, InterestKeys]:
        """Those, and the interest of each named basis that has its own."""
        named = {f"bases.{name}.interest": keys.interest for name, keys in self.named_bases.items() if keys.interest}
        return self.bases | named
