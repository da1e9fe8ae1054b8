"""What went in, and how each file was read."""

from __future__ import annotations

from ...results.inputs import PolicyFacts
from ...results.run import RunResults
from ..formats import Json, age, day, is_number, words
from ..tables import CODE, PLAIN, TEXT, Table, column, facts, table
from .section import Section


def inputs(results: RunResults, manifest: Json) -> Section | None:
    files, parameters = results.inputs, results.model.parameters if results.model else {}
    parts = {
        "files": table(
            "Sources",
            column("Input", [f"{words(file.role)} {file.name}".strip() for file in files]),
            column("File", [file.file for file in files], CODE),
            column("Last changed", [_last_changed(file.file, manifest) for file in files]),
            column("How it was read", [" ".join(map(_sentence, file.notes)) for file in files]),
        ),
        "policy": _policy(results.policy) if results.policy else None,
        "parameters": facts(
            "Parameters", *((name, value, PLAIN if is_number(value) else CODE) for name, value in parameters.items())
        ),
    }
    return Section("inputs", "Inputs", parts) if any(parts.values()) else None


def _last_changed(name: str, manifest: Json) -> str | None:
    modified = {entry.get("name"): entry.get("modified") for entry in manifest.get("inputs", [])}.get(name)
    return f"{day(modified)}, {age(modified, manifest.get('started'))} before the run" if modified else None


def _policy(policy: PolicyFacts) -> Table | None:
    return facts(
        "The policy",
        ("Age", policy.age or None, PLAIN),
        ("Years since issue", policy.duration, PLAIN),
        ("State", policy.state, TEXT),
        ("Years in that state", policy.time_in_state, PLAIN),
        ("Horizon", "for ever", TEXT) if policy.horizon is None else ("Horizon in years", policy.horizon, PLAIN),
    )


def _sentence(note: str) -> str:
    return note if note.endswith(".") else f"{note}."
