"""Each formula of a jump process in its role, with its name and its range."""

from __future__ import annotations

from ..rules.amounts import LOWEST_SHAPES, SHAPE_NAMES
from ..rules.timing import EVENT, RATE
from ..rules.uses import Role, Use
from .jump_process import DatedEdge, Edge, JumpProcess, Leg


def force_use(process: JumpProcess, state: int) -> Use:
    return Use(process.forces[state], Role.FORCE, state, "the force of interest", "interest")


def intensity_use(process: JumpProcess, edge: Edge) -> Use:
    what = f"the intensity of '{edge.label}'"
    if edge.source == edge.target:
        return Use(edge.intensity, Role.ARRIVAL, edge.source, what, edge.place, least=0.0)
    rivals = tuple(other.intensity for other in process.edges if other.source == edge.source != other.target)
    return Use(edge.intensity, Role.EXIT, edge.source, what, edge.place, least=0.0, rivals=rivals)


def share_use(edge: DatedEdge) -> Use:
    return Use(edge.share, Role.SHARE, edge.source, f"the probability of '{edge.label}'", edge.place, 0.0, 1.0)


def factor_use(edge: Edge | DatedEdge, number: int | None = None) -> Use:
    """`number` is that of an edge between dates. A factor may be negative, as a reserve may."""
    return Use(edge.factor, Role.FACTOR, edge.source, f"the factor of '{edge.label}'", edge.factor_place, edge=number)


def leg_uses(process: JumpProcess, leg: Leg) -> tuple[Use, Use, Use]:
    """The uses of a leg's mean, chance and shape."""
    place, product = f"payments[{leg.payment + 1}]", f"'{process.products[leg.product]}'"
    edge = leg.edge if leg.timing == EVENT else None
    size = Role.RATE if leg.timing == RATE else Role.AMOUNT
    shape, lowest = SHAPE_NAMES[leg.family], LOWEST_SHAPES[leg.family]
    return (
        Use(leg.mean, size, leg.state, f"the payment of {product}", place, edge=edge),
        Use(leg.chance, Role.CHANCE, leg.state, f"the probability of {product}", place, 0.0, 1.0, edge),
        Use(leg.shape, Role.SHAPE, leg.state, f"the {shape} of {product}", place, lowest, edge=edge),
    )
