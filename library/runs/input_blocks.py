"""The blocks of results.json that say what was valued and how each file was read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..contracts.payments import kind_of
from ..interest.curves.curve import Curve, dated_otherwise, facts_of, period_forwards
from ..readers.run_file.chain_keys import SavedSettings
from ..readers.run_file.contract_keys import ModelKeys, PaymentKeys, RandomAmountKeys
from ..readers.run_file.interest_keys import GivenKeys
from ..readers.run_file.sections import Sections
from .findings import Findings
from .inputs import Basis, Inputs
from .wording import interest_text


def describe_inputs(inputs: Inputs) -> Findings:
    sections, found = inputs.run_file.sections, Findings(warnings=list(inputs.run_file.warnings))
    found.blocks["inputs"] = list(_files(inputs))
    built = inputs.basis.built
    saved_curve = built and (built.calibration.curve if built.calibration else built.chain.exact)
    if curve := inputs.curve or saved_curve:
        found.blocks["curve"] = _curve(curve)
        found.warnings += curve.warnings
    today = inputs.run_file.valuation_date
    if not inputs.curve and saved_curve and saved_curve.date and today and saved_curve.date != today:
        found.warnings.append(dated_otherwise(saved_curve.date, today))
    found.warnings += [warning for table in inputs.tables.values() for warning in table.warnings]
    found.blocks["interest"] = _interest(inputs.basis)
    found.methods.append(("Interest", interest_text(inputs.basis)))
    if built:
        found.blocks["calibration"] = built.to_dict()
        found.warnings += built.warnings
    if pricing := inputs.pricing:
        found.blocks["pricing_interest"] = _interest(pricing)
        found.methods.append(("Interest for pricing", interest_text(pricing)))
        found.warnings += [f"For pricing: {warning}" for warning in (pricing.built.warnings if pricing.built else ())]
    if sections.model:
        found.blocks["model"] = _model(sections.model, sections)
    if sections.premium:
        found.blocks["premium_parameter"] = sections.premium.parameter
    return found


def _files(inputs: Inputs) -> Iterator[dict[str, Any]]:
    sections = inputs.run_file.sections
    if inputs.curve:
        yield {"role": "curve", "name": "", "file": getattr(sections.curve, "file", ""), "notes": inputs.curve.notes}
    for name, table in inputs.tables.items():
        yield {"role": "table", "name": name, "file": sections.tables[name].file, "notes": table.notes}
    if inputs.book and sections.portfolio:
        yield {"role": "policies", "name": "", "file": sections.portfolio.file, "notes": inputs.book.notes}
    for keys in sections.bases.values():
        if isinstance(keys, SavedSettings):
            yield {"role": "chain", "name": "", "file": keys.file, "notes": ["A chain that an earlier run saved."]}


def _curve(curve: Curve) -> dict[str, Any]:
    return {
        "name": curve.name,
        "date": curve.date,
        "held_after": facts_of(curve).held_after,
        "maturities": curve.maturities,
        "prices": curve.prices,
        "yields": -np.log(curve.prices) / curve.maturities,
        "forwards": period_forwards(curve),
    }


def _interest(basis: Basis) -> dict[str, Any]:
    rates = _as_typed(basis.keys.model_dump(exclude_none=True)) if isinstance(basis.keys, GivenKeys) else {}
    return {"kind": basis.keys.kind, "description": interest_text(basis), **rates}


def _model(model: ModelKeys, sections: Sections) -> dict[str, Any]:
    return {
        "states": model.states,
        "transitions": [_as_typed(keys.model_dump(exclude_none=True)) for keys in model.transitions],
        "payments": [_payment(keys) for keys in sections.payments],
        "parameters": sections.parameters,
    }


def _payment(keys: PaymentKeys) -> dict[str, Any]:
    payment, block = keys.build(), _as_typed(keys.model_dump(exclude_none=True))
    if isinstance(keys.amount, RandomAmountKeys):
        law = block["amount"].pop("distribution")
        block["amount"] = f"{law}, " + ", ".join(f"{key} {value}" for key, value in block["amount"].items())
    if keys.frequency:
        block["frequency"] = keys.frequency
    return block | {"kind": kind_of(payment).name, "description": kind_of(payment).describe()}


def _as_typed(keys: dict[str, Any]) -> dict[str, Any]:
    """Formulas as text, also those that are plain numbers."""
    return {
        key: _as_typed(value) if isinstance(value, dict) else value if isinstance(value, list) else str(value)
        for key, value in keys.items()
    }
