"""What `thiele inspect` says of a curve."""

from __future__ import annotations

import numpy as np

from ..curves.keys import CurveKeys
from ..curves.read import curve_from
from ..files.grid import Grid
from ..files.keys import checked
from ..files.workbook import Workbook
from .description import Description
from .trial import Keys, try_reading, with_decimal

_FIRST_MATURITIES = 3
_USUAL_MATURITIES = (1, 5, 10, 30)


def describe_curve(contents: Grid | Workbook, keys: Keys) -> Description:
    """A sheet of rates or prices, or the whole of EIOPA's workbook."""
    trial = try_reading(lambda keys: curve_from(with_decimal(contents, keys), checked(CurveKeys, keys), None), keys)
    curve, last = trial.result, trial.result.maturities[-1]
    times = sorted({*curve.maturities[:_FIRST_MATURITIES], *(t for t in _USUAL_MATURITIES if t < last), last})
    sample = [["maturity", "price", "yearly zero rate"]]
    sample += [[f"{t:.4g}", f"{curve.price(t):.6f}", f"{np.expm1(curve.zero_rate(t)):.4%}"] for t in times]
    holds, remarks = "an interest rate curve", []
    if isinstance(contents, Workbook):
        holds = f"EIOPA's risk-free curves of {curve.date}"
        remarks = ["volatility_adjustment = true", 'shock = "up"']
    return Description(
        holds, "curve", trial.keys, sample, curve.notes, trial.questions, curve.warnings, remarks=remarks
    )
