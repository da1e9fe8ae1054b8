"""Thiele's equation -dV/dt = F(V, W), where the formulas read the reserve W that is being solved, so that W = V.

The process is tabulated at a guess of W. Adding dF/dW (V - W) makes its solution a step of Newton's method.
"""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from .system import Feedback


@inner
def add_feedback(feedback: Feedback, values: Floats, timing: int, y: Floats, total: Floats) -> None:
    """Add the terms of this timing to a slope or, on a date, to the reserves. `y` has those that are read."""
    for row in range(len(feedback.terms)):
        if feedback.terms[row, 0] == timing:
            state, slot, read = feedback.terms[row, 1], feedback.terms[row, 2], feedback.terms[row, 3]
            for phase in range(y.shape[1]):
                gap = -values[feedback.guess[row, phase]]
                for part in range(y.shape[2]):
                    gap += feedback.reads[row, part] * y[read, phase, part]
                total[state, phase, slot] += values[feedback.slope[row, phase]] * gap
