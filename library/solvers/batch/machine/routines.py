"""A submodel's equations, recorded and in the arrays that the kernel takes."""

from __future__ import annotations

import numpy as np

from ..schedule import Singularities
from ..submodel import Submodel
from .adjoint_pass import AdjointPass
from .assembly import Assembly
from .backward_pass import BackwardPass
from .forward_pass import ForwardPass
from .inputs import Inputs
from .passes import PassRoutines, Stepping
from .registers import BEGUN, END, FASTEST, ON_EDGE, OPEN, START
from .stepper import ROUTINES
from .tableaux import runge_kutta


class Routines:
    """Nothing changes them once they are recorded, so threads may share them.

    Attributes:
        forward: The pass from time 0 to the horizon.
        backward: The pass that comes before it, from the horizon to time 0, if the model needs one.
    """

    def __init__(self, model: Submodel, singular: Singularities, tolerance: float) -> None:
        assembly = Assembly()
        self.inputs = inputs = Inputs(model, assembly)
        self.tableau = runge_kutta(model.cuts_a_year)
        stepping = Stepping.chosen(inputs, self.tableau.shape[1] - 1, tolerance)
        self.backward = BackwardPass(inputs, singular, stepping) if model.looks_back else None
        backward_ranges = self.backward.record() if self.backward else []
        self.forward: PassRoutines
        if self.backward and model.wanted.derivatives:
            self.forward = AdjointPass(self.backward)
        else:
            self.forward = ForwardPass(inputs, singular, stepping, self.backward)
        ranges = self.forward.record() + backward_ranges
        for use, phase in model.uses_of_family():
            # A bend has no input, and still ends a row.
            if (track := model.track_of(use, phase)).switches or track.steep:
                inputs.cut_by(track.of_jumps)
        self.marks = assembly.allocate()  # the register that has the next of the times which all lanes share
        self.registers = assembly.registers
        self.row_registers = np.array([START, END, OPEN, BEGUN, ON_EDGE, FASTEST, *inputs.row_registers()])
        self.forward_places = self.forward.places(0)
        self.backward_places = self.backward.places(ROUTINES) if self.backward else self.forward_places._replace(fed=0)
        self.arrays = (
            np.array(assembly.instructions, dtype=np.int64).reshape(-1, 7),
            np.array(assembly.pairs, dtype=np.int64).reshape(-1, 2),
            np.array(assembly.factors, dtype=float),
            np.array(ranges, dtype=np.int64),
        )
