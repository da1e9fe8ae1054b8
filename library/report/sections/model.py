"""The states, the transitions between them and the payments."""

from __future__ import annotations

from ...results.inputs import ModelPayment
from ...results.run import RunResults
from ..diagram import state_diagram
from ..tables import CODE, PLAIN, column, table
from .section import Section, arrow


def model(results: RunResults) -> Section | None:
    if not (terms := results.model):
        return None
    states, payments = terms.states, terms.payments
    named = [jump for entry in terms.transitions for jump in entry.transition]
    transitions = [entry for entry in terms.transitions for _ in entry.transition]
    start = results.policy.state if results.policy else None
    parts = {
        "diagram": state_diagram(states, [_ends(jump) for jump in named], start),
        "states": table("States", column("Number", range(1, len(states) + 1), PLAIN), column("State", states)),
        "transitions": table(
            "Transitions",
            column("Transition", map(arrow, named)),
            column("Intensity a year", [entry.intensity for entry in transitions], CODE),
            column("While", [entry.when for entry in transitions], CODE),
            column("Risk", [entry.risk for entry in transitions]),
        ),
        "payments": table(
            "Payments",
            column("Product", [payment.product for payment in payments]),
            column("State or transition", [_places(payment) for payment in payments]),
            column("Amount", [f"{each.rate} a year" if each.rate else each.amount for each in payments], CODE),
            column("Paid", map(_timing, payments)),
            column("While", [payment.when for payment in payments], CODE),
            column("Risk", [payment.risk for payment in payments]),
            note="Benefits are positive and premiums negative.",
        ),
    }
    return Section("model", "The model", parts)


def _ends(transition: str) -> tuple[str, str]:
    source, target = transition.split("->")
    return source.strip(), target.strip()


def _timing(payment: ModelPayment) -> str:
    details = {"when": payment.at, "with intensity": payment.arrivals, "with probability": payment.probability}
    return ", ".join([payment.description, *(f"{words} {formula}" for words, formula in details.items() if formula)])


def _places(payment: ModelPayment) -> str:
    return ", ".join(payment.state or map(arrow, payment.transition or ()))
