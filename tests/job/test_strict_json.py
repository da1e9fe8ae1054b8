import datetime
import json
import math

import numpy as np
import pandas as pd

from thiele.strict_json import strict


def test_arrays_tables_and_dates_become_plain_json():
    value = {
        1: np.array([1.5, np.nan, -0.0]),
        "table": pd.DataFrame([[1.0, np.inf]]),
        "years": pd.RangeIndex(1, 3),
        "scalars": (np.int64(3), np.float64(2), np.True_),
        "date": datetime.date(2024, 12, 31),
    }
    assert json.dumps(strict(value), allow_nan=False) == (
        '{"1": [1.5, null, 0.0], "table": [[1.0, null]], "years": [1, 2], '
        '"scalars": [3, 2.0, true], "date": "2024-12-31"}'
    )


def test_a_typed_infinity_can_be_spelt():
    assert strict([{"a": math.inf}, -math.inf, math.nan], spell_infinity=True) == [{"a": "inf"}, "-inf", None]
