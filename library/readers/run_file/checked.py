"""A run file that has been checked."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ...contracts.case import Case
from ...contracts.contract import Contract
from ...contracts.interest_basis import Interest
from ...contracts.scenarios import Scenario
from ...errors import InputError
from ...strict_json import strict
from ...tables.decrement import Table
from .document import Document
from .sections import Sections


@dataclass(frozen=True)
class RunFile:
    """`inputs` has the path of each input file, under the name by which the run file calls it."""

    document: Document
    sections: Sections
    inputs: Mapping[str, Path]
    warnings: tuple[str, ...] = ()
    typed_title: str = ""

    @property
    def path(self) -> Path:
        return self.document.path

    @property
    def title(self) -> str:
        return self.sections.title.strip() or self.path.stem

    @property
    def series(self) -> str:
        """What the runs of this file have in common: the title before a date is filled in."""
        return self.typed_title.strip() or self.path.stem

    @property
    def valuation_date(self) -> datetime.date | None:
        return self.sections.valuation_date

    @property
    def kind(self) -> Literal["calibration", "policy", "book"]:
        if self.sections.model is None:
            return "calibration"
        return "book" if self.sections.portfolio else "policy"

    @property
    def premium(self) -> str | None:
        """The name of the parameter to solve."""
        return self.sections.premium.parameter if self.sections.premium else None

    @property
    def scenarios(self) -> list[Scenario]:
        return [keys.build() for keys in self.sections.scenarios]

    @property
    def templates(self) -> Path | None:
        folder = self.sections.outputs.templates
        return None if folder is None else self.path.parent / folder

    @property
    def settings(self) -> dict[str, Any]:
        """Every key with its default filled in, as strict JSON."""
        settings = self.sections.model_dump(exclude_none=True)
        settings["outputs"]["methods"] = self.sections.outputs.chosen_methods
        return dict(strict(settings, spell_infinity=True))

    def resolve(self, name: str) -> Path:
        return self.inputs[name]

    def located(self) -> AbstractContextManager[None]:
        return self.document.located()

    def case(self, interest: Interest, tables: Mapping[str, Table]) -> Case:
        sections = self.sections
        if sections.model is None or sections.policy is None:
            raise InputError("this run values no contract", "Add [model], [policy] and [[payments]].", file=self.path)
        contract = Contract(
            sections.model.states,
            [keys.build() for keys in sections.model.transitions],
            [keys.build() for keys in sections.payments],
            parameters=sections.parameters,
            tables=tables,
        )
        return Case(contract, sections.policy.build(), interest, self.valuation_date)
