"""chain.json: a chain, the curve on which it is exact, and the facts of its fit."""

from __future__ import annotations

import dataclasses
import datetime
import json
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from ... import limits
from ...errors import InputError, MissingInputError, located, suggest
from ...strict_json import strict
from ..curves.alternative import AlternativeCurve
from ..curves.curve import Curve, ShiftedCurve, facts_of
from ..curves.models import G2, Svensson, Vasicek
from ..curves.smith_wilson import SmithWilsonCurve
from .dynamics import Dynamics
from .time_scale import TimeScale

FORMAT = 1
_KEYS = ("format", "rates", "intensities", "initial", "time_scale", "exact", "fit", "volatility_fit", "hull_white")
_CURE = "Give the chain.json that a run or `Chain.save` wrote, unchanged."
# Files from before the key `without_va` show an adjustment only by these words of their notes.
_NOTE_OF_AN_ADJUSTMENT = "with the volatility adjustment"
_CURVE_TYPES: dict[str, type[Curve]] = {
    "prices": Curve,
    "shifted": ShiftedCurve,
    "smith-wilson": SmithWilsonCurve,
    "alternative": AlternativeCurve,
    "vasicek": Vasicek,
    "g2++": G2,
    "svensson": Svensson,
}


@dataclasses.dataclass(frozen=True)
class SavedFit:
    """The facts of a fit, as the file holds them. `settings` are the keywords of `calibrate`."""

    curve: Curve
    rho: float
    log_likelihood: float
    converged: bool
    iterations: int
    settings: dict[str, Any]


def chain_fields(chain: Dynamics) -> dict[str, Any]:
    """The parameters of `chain`, as chain.json and results.json both give them."""
    fields: dict[str, Any] = strict({"rates": chain.rates, "intensities": chain.intensities, "initial": chain.initial})
    if chain.time_scale:
        fields["time_scale"] = dataclasses.asdict(chain.time_scale)
    return fields


def write_chain(
    path: str | PathLike[str],
    chain: Dynamics,
    fit: SavedFit | None = None,
    volatility_fit: dict[str, Any] | None = None,
    hull_white: dict[str, Any] | None = None,
) -> None:
    """Write `chain` to `path`, with its `fit`, `volatility_fit` or `hull_white` model, whole or not at all."""
    stored = {"format": FORMAT, **chain_fields(chain), "exact": chain.exact and _curve_fields(chain.exact)}
    if fit is not None:
        stored["fit"] = {
            "rho": fit.rho,
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "iterations": fit.iterations,
            "settings": fit.settings,
            "curve": None if fit.curve is chain.exact else _curve_fields(fit.curve),
        }
    if volatility_fit is not None:
        stored["volatility_fit"] = strict(volatility_fit)
    if hull_white is not None:
        stored["hull_white"] = strict(hull_white)
    path = Path(path)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_text(json.dumps(stored, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_chain(path: str | PathLike[str]) -> tuple[Dynamics, SavedFit | None]:
    """The chain in the file at `path`, and its fit if it has one."""
    with reading(path):
        stored = _parsed(Path(path))
        scale, exact = stored.get("time_scale"), stored["exact"]
        chain = Dynamics(
            stored["rates"],
            stored["intensities"],
            stored["initial"],
            exact=None if exact is None else _curve(exact),
            time_scale=None if scale is None else TimeScale(**scale),
        )
        if stored.get("fit") is None:
            return chain, None
        return chain, _fit(stored["fit"], chain.exact)


def read_volatility_fit(path: str | PathLike[str]) -> Any:
    """The quotes and the settings to which the chain at `path` was fitted, unchecked; or None."""
    with reading(path):
        return _parsed(Path(path)).get("volatility_fit")


def read_hull_white(path: str | PathLike[str]) -> Any:
    """The keys of the model that the chain at `path` stands for, unchecked; or None."""
    with reading(path):
        return _parsed(Path(path)).get("hull_white")


@contextmanager
def reading(path: str | PathLike[str]) -> Iterator[None]:
    """Turn any failure to make sense of the saved chain at `path` into an input error that names the file."""
    with located(file=path):
        try:
            yield
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"the saved chain lacks the key {error}", _CURE) from None
        except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"the saved chain is damaged ({error})", _CURE) from None


def _parsed(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"the file is over {limits.FILE_BYTES // 2**20} MB", _CURE)
        stored = json.loads(path.read_bytes())
    except InputError:
        raise
    except FileNotFoundError:
        raise MissingInputError("there is no such file", "Give the path of an earlier run's chain.json.") from None
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", _CURE) from None
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON ({error.msg})", _CURE, place=f"line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise InputError("this is not JSON", _CURE) from None
    if not isinstance(stored, dict) or "format" not in stored or "intensities" not in stored:
        raise InputError("this is not a saved chain", _CURE)
    if stored["format"] != FORMAT:
        raise InputError(
            f"the chain has format {stored['format']!r}, and this version reads {FORMAT}", "Upgrade thiele."
        )
    for key in stored:
        if key not in _KEYS:
            raise InputError(f"the key '{key}' is unknown", suggest(key, _KEYS))
    return stored


def _fit(fit: dict[str, Any], exact: Curve | None) -> SavedFit:
    curve = exact if fit["curve"] is None else _curve(fit["curve"])
    rho, likelihood = float(fit["rho"]), float(fit["log_likelihood"])
    if curve is None or not math.isfinite(rho + likelihood) or not isinstance(fit["converged"], bool):
        raise ValueError("its fit is incomplete")
    return SavedFit(curve, rho, likelihood, fit["converged"], int(fit["iterations"]), fit["settings"])


def _curve_fields(curve: Curve) -> dict[str, Any]:
    names = {kind: name for name, kind in _CURVE_TYPES.items()}
    if type(curve) not in names:
        raise InputError(
            f"a curve of class {type(curve).__name__} cannot be saved",
            "Make the chain exact on Curve(times, curve.price(times)) instead.",
        )
    facts = facts_of(curve)
    fields: dict[str, Any] = {
        "type": names[type(curve)],
        "name": curve.name,
        "date": curve.date and curve.date.isoformat()[:10],
        "notes": curve.notes,
        "warnings": curve.warnings,
        "arguments": {
            key: _curve_fields(value) if isinstance(value, Curve) else strict(value)
            for key, value in facts.arguments.items()
        },
    }
    if facts.without_va is not None:
        fields["without_va"] = _curve_fields(facts.without_va)
    return fields


def _curve(fields: dict[str, Any]) -> Curve:
    if fields["type"] not in _CURVE_TYPES:
        raise InputError(f"the curve's type '{fields['type']}' is unknown", suggest(str(fields["type"]), _CURVE_TYPES))
    arguments: dict[str, Any] = {
        key: _curve(value) if isinstance(value, dict) else value for key, value in fields["arguments"].items()
    }
    curve = _CURVE_TYPES[fields["type"]](**arguments)
    curve.name = str(fields["name"])
    curve.date = None if fields["date"] is None else datetime.date.fromisoformat(fields["date"])
    curve.notes, curve.warnings = tuple(map(str, fields["notes"])), tuple(map(str, fields["warnings"]))
    if "without_va" in fields:
        facts_of(curve).without_va = _curve(fields["without_va"])
    else:
        facts_of(curve).hides_va = any(_NOTE_OF_AN_ADJUSTMENT in note for note in curve.notes)
    return curve
