"""From the losses under each stress to the sub-modules, the life and health modules, and their total.

Every figure is a number, or an array with any axes, such as one of years.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...contracts.labels import HEALTH
from .parameters import Parameters
from .stresses import LIFE

LAPSES = {"up": "lapse up", "down": "lapse down", "mass": "mass lapse"}
HEALTH_DISABILITY = ("income protection", "medical up", "medical down")


@dataclass(frozen=True)
class Module:
    """The charges of the life module, or of the SLT health module.

    Attributes:
        stresses: The charge of each stress, by its name. None is below zero.
        submodules: That of each sub-module.
        capital: Their aggregate (Articles 136 and 151).
    """

    stresses: Mapping[str, Any]
    submodules: dict[str, Any]
    capital: Any

    @property
    def lapse(self) -> dict[str, Any]:
        """The three charges of which the largest is that of the lapse sub-module."""
        return {key: self.stresses[name] for key, name in LAPSES.items()}


@dataclass(frozen=True)
class Underwriting:
    """The two modules, and their aggregate."""

    life: Module
    health: Module
    capital: Any


def aggregate(
    losses: Mapping[str, Mapping[str, Any]], parameters: Parameters, shape: tuple[int, ...] = ()
) -> Underwriting:
    """Aggregate the `losses` by module and name of stress, each summed over policies.

    One that is absent is nil. If all are, the figures have this `shape`.
    """
    nil = np.zeros(np.broadcast_shapes(shape, *(np.shape(loss) for part in losses.values() for loss in part.values())))
    life, health = (_module(name, losses.get(name, {}), nil, parameters) for name in (LIFE, HEALTH))
    together = parameters.modules["life_health"]
    capital = np.sqrt(life.capital**2 + 2 * together * life.capital * health.capital + health.capital**2)
    return Underwriting(life, health, capital)


def _module(name: str, losses: Mapping[str, Any], nil: Any, parameters: Parameters) -> Module:
    charges = defaultdict(lambda: nil, {stress: np.maximum(loss, nil) for stress, loss in losses.items()})
    parts = {submodule: charges[submodule] for submodule in parameters.correlation}
    parts["lapse"] = np.max([charges[stress] for stress in LAPSES.values()], axis=0)
    if name == HEALTH:
        income, medical_up, medical_down = (charges[stress] for stress in HEALTH_DISABILITY)
        parts |= {"disability": income + np.maximum(medical_up, medical_down), "revision": charges["health revision"]}
    vector, matrix = np.array(list(parts.values())), np.array(list(parameters.correlation.values()))
    if name == HEALTH:
        del parts["catastrophe"]  # its own needs data that a valuation lacks
    return Module(dict(charges), parts, np.sqrt(np.einsum("i...,ij,j...->...", vector, matrix, vector)))
