"""Values as strict JSON has them: plain lists, dicts, texts and finite numbers."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from typing import Any


def strict(value: Any, *, spell_infinity: bool = False) -> Any:
    """A copy of `value` that `json.dumps(..., allow_nan=False)` takes.

    Arrays and tuples become lists, dates become ISO text, and a number that is not finite becomes None.

    Args:
        value: Any nesting of mappings, sequences, numpy and pandas objects, dates, texts and numbers.
        spell_infinity: Give "inf" and "-inf" in place of None, as for a setting that the user typed.

    Example:
        >>> strict({"horizons": (10, math.inf), "on": datetime.date(2024, 12, 31)})
        {'horizons': [10, None], 'on': '2024-12-31'}
    """
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    if isinstance(value, float):
        if math.isfinite(value):
            return value + 0.0  # never -0.0
        return str(value) if spell_infinity and math.isinf(value) else None
    if isinstance(value, Mapping):
        return {str(key): strict(inner, spell_infinity=spell_infinity) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [strict(inner, spell_infinity=spell_infinity) for inner in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value
