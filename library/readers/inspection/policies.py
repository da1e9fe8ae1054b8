"""What `thiele inspect` says of a policy file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...words import listed, mentions, squeezed, toml_value
from ..files.dates import looks_like_date
from ..files.frame import Frame, find_header
from ..files.grid import Grid, filled, is_missing
from ..policies.read import BIRTH_DATES
from ..policies.typed import TypedFrame
from .trial import Description

_POLICY_WORDS = "id policy_number policy_no sum_assured count birth dob premium pension benefit state status"
_POLICY_COLUMNS = {
    "id": "id policyid policy policynumber policyno pointid memberid",
    "age": "age attainedage currentage alder alter",
    "state": "state status",
    "count": "count policycount lives antal anzahl",
}
_POLICY_DATES = {
    "age": BIRTH_DATES,
    "duration": "issuedate dateofissue startdate entrydate",
}
_END_DATES = "maturitydate dateofmaturity maturity expirydate dateofexpiry expiry enddate ablaufdatum udlobsdato"


def has_ages(names: list[str]) -> bool:
    known = f"{_POLICY_COLUMNS['age']} {_POLICY_DATES['age']} ageatentry entryage issueage".split()
    return any(squeezed(name) in known for name in names)


def has_policy_terms(names: list[str]) -> bool:
    return any(len(name) < 30 and mentions(name, _POLICY_WORDS) for name in names)


def _policy_columns(frame: Frame | TypedFrame) -> dict[str, str]:
    """TOML values for the roles that the file has under other names."""

    def named(names: str) -> str | None:
        return next((header for header in frame.header if squeezed(header) in names.split()), None)

    mapped = {role: toml_value(name) for role, names in _POLICY_COLUMNS.items() if (name := named(names))}
    for role, names in _POLICY_DATES.items():
        if name := named(names):
            mapped.setdefault(role, f"{{ since = {toml_value(name)} }}")
    if (name := named(_END_DATES)) and _has_dates(frame, name):
        mapped["term"] = f"{{ until = {toml_value(name)} }}"
    months, entry = named("durationmth durationmonths durationinitmonths"), named("ageatentry entryage issueage")
    if months and months.isidentifier():
        mapped.setdefault("duration", toml_value(f"{months} / 12"))
        if entry and entry.isidentifier():
            mapped.setdefault("age", toml_value(f"{entry} + {months} / 12"))
    return {role: value for role, value in mapped.items() if not frame.find(role)}


def describe_policies(cells: Grid | TypedFrame, keys: dict[str, Any]) -> Description:
    frame = Frame(cells, find_header(cells, _POLICY_COLUMNS)) if isinstance(cells, Grid) else cells
    mapped = _policy_columns(frame)
    lines = ["[portfolio]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    if mapped:
        lines.append(f"columns = {{ {', '.join(f'{role} = {value}' for role, value in mapped.items())} }}")
    sample = [["column", "holds"], *([name, _summary(frame, name)] for name in frame.header)]
    lacking = not frame.find("age") and "age" not in mapped
    remarks = ["No column is the attained age: name it under columns, or give age under [policy]."] if lacking else []
    return Description(f"{len(frame):,} rows of policies", frame.notes, sample, lines, remarks=remarks)


def _has_dates(frame: Frame | TypedFrame, name: str) -> bool:
    try:
        texts = [text for text in frame.text(name).unique()[:200].to_pylist() if not is_missing(text)]
    except InputError:  # a repeated header
        return False
    return bool(texts) and all(map(looks_like_date, texts))


def _date_summary(frame: Frame | TypedFrame, name: str) -> str:
    try:
        dates = frame.dates(name)
    except InputError as error:
        return f"dates, but {error.problem}"
    known = dates[~np.isnat(dates)]
    if not known.size:
        return "dates, but years need four digits"
    unread = filled(frame.text(name)).sum() - known.size
    return f"dates from {known.min()} to {known.max()}" + (f"; {unread:,} not dates" if unread else "")


def _summary(frame: Frame | TypedFrame, name: str) -> str:
    try:
        text, numbers = frame.text(name), frame.numbers(name)
    except InputError as error:
        return f"{error.problem}. {error.cure}"
    present = filled(text)
    empty = "" if present.all() else f"; {(~present).sum():,} empty"
    if present.any() and not np.isnan(numbers[present]).any():
        return f"numbers from {np.nanmin(numbers):,.10g} to {np.nanmax(numbers):,.10g}{empty}"
    if _has_dates(frame, name):
        return _date_summary(frame, name) + empty
    return f"text: {listed(text.filter(present).unique().to_pylist(), 5)}{empty}"
