"""The inputs of one run, with a group of them taken from another."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from ..formulas.named import used_by
from ..formulas.parse import parse
from ..interest.built_chain import BuiltChain
from ..interest.curves.curve import Curve
from ..readers.run_file import RunFile
from ..readers.run_file.output_keys import OutputKeys
from ..tables.lookup import Lookup
from .loaded_inputs import Inputs

NAMED = ("parameters", "tables", "lookups", "formulas")  # the sections whose entries formulas can name
_OF_THE_CONTRACT = ("interest", "model", "payments", "tables", "lookups", "named_bases", "premium")


@dataclass(frozen=True, kw_only=True)
class _MixedFile(RunFile):
    """The files that its bases need are those of the run `of_bases`, and are read at that run's date."""

    of_bases: RunFile
    read_lookups: dict[str, Lookup]

    @cached_property
    def lookups(self) -> dict[str, Lookup]:
        return self.read_lookups

    def read_curve(self) -> Curve:
        return self.of_bases.read_curve()

    def build_chain(self, place: str, curve: Curve | None, horizon: float | None = None) -> BuiltChain:
        return self.of_bases.chains_of_bases[place.removeprefix("bases.").removesuffix(".interest")]


def named_by_interest(inputs: Inputs) -> set[str]:
    """What the formulas of its interest name, directly or through named formulas."""
    named = {name: parse(source) for name, source in inputs.run_file.sections.formulas.items()}
    direct = inputs.basis.names & named.keys()
    used = direct | used_by((named[name] for name in direct), named)
    return inputs.basis.names.union(*(named[name].names | named[name].tables for name in used))


def with_interest(old: Inputs, new: Inputs) -> Inputs:
    """Whatever a formula for interest names moves with it."""
    names, before, after = named_by_interest(new), old.run_file.sections, new.run_file.sections

    def moved(kept: Any, taken: Any) -> dict[str, Any]:
        return {**kept, **{name: value for name, value in taken.items() if name in names}}

    sections = {"interest": new.basis.keys, **{key: moved(getattr(before, key), getattr(after, key)) for key in NAMED}}
    lookups = moved(old.run_file.lookups, new.run_file.lookups)
    return replace(_mixed(old, sections, old.run_file, lookups), basis=new.basis, tables=moved(old.tables, new.tables))


def with_contract(old: Inputs, new: Inputs) -> Inputs:
    """All but the date and the policies."""
    before, after = old.run_file.sections, new.run_file.sections
    sections = {key: getattr(after, key) for key in (*_OF_THE_CONTRACT, "curve")}
    # The old horizon may name a parameter or a formula that is gone.
    taken = {*after.parameters, *after.formulas, *after.tables, *after.lookups}
    for key in ("parameters", "formulas"):
        kept = {name: value for name, value in getattr(before, key).items() if name not in taken}
        sections[key] = kept | getattr(after, key)
    sections["formulas"] = _without_idle(sections["formulas"], old, new)
    # The old state may have been the first by default.
    assert before.policy and before.model
    sections["policy"] = before.policy.model_copy(update={"state": before.policy.state or before.model.states[0]})
    mixed = _mixed(old, sections, new.run_file, new.run_file.lookups)
    return replace(mixed, basis=new.basis, pricing=new.pricing, tables=new.tables)


def with_premium(inputs: Inputs, name: str, premium: float) -> Inputs:
    """One policy whose premium is held, and not solved."""
    sections = {"premium": None, "parameters": {**inputs.run_file.sections.parameters, name: premium}}
    return replace(_mixed(inputs, sections, inputs.run_file, inputs.run_file.lookups), pricing=None)


def _without_idle(formulas: dict[str, Any], old: Inputs, new: Inputs) -> dict[str, Any]:
    """An old formula that the old horizon does not use could hide a column of the same name."""
    assert old.run_file.sections.policy
    named = {name: parse(source) for name, source in formulas.items()}
    needed = used_by([parse(old.run_file.sections.policy.horizon)], named) | new.run_file.sections.formulas.keys()
    return {name: source for name, source in formulas.items() if name in needed}


def _mixed(old: Inputs, sections: dict[str, Any], of_bases: RunFile, lookups: dict[str, Lookup]) -> Inputs:
    update = {"scenarios": [], "solvency2": None, "outputs": OutputKeys(tolerance=old.tolerance), **sections}
    parts = {field.name: getattr(old.run_file, field.name) for field in fields(RunFile)}
    parts["sections"] = old.run_file.sections.model_copy(update=update)
    return replace(old, run_file=_MixedFile(**parts, of_bases=of_bases, read_lookups=lookups))
