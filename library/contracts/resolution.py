"""Turns a formula as it was written into one that a solver can take.

Named formulas are written out, calls of a basis become reserves, calls of a lookup become its own nodes, and
`time_in_state` becomes a clock. To resolve a formula twice does not change its value.
"""

from __future__ import annotations

from ..errors import InputError, located, suggest
from ..formulas.claim_calls import claim_call
from ..formulas.lookups import lookup_call
from ..formulas.named import substituted
from ..formulas.tree import OWN_RESERVE, STAY, TIME_IN_STATE, ZERO, Formula, ReserveOf
from ..tables.claims import ClaimTable
from .contract import Contract, defines, named_formulas
from .pricing import YEARS_BACK


class Resolver:
    """Resolves the formulas of a `contract`, on the `basis` of that name or on the valuation's own."""

    def __init__(self, contract: Contract, basis: str | None = None) -> None:
        self._contract = contract
        self._basis = basis
        self._callable = {OWN_RESERVE, *contract.bases, *contract.lookups} - contract.tables.keys()
        self._by_claim = {name: table for name, table in contract.tables.items() if isinstance(table, ClaimTable)}
        self._callable |= self._by_claim.keys()
        self._built_in = {} if defines(contract, TIME_IN_STATE) else {TIME_IN_STATE: Formula("name", value=STAY)}
        self.named: dict[str, Formula] = {}  # each after those that it uses
        for name, formula in named_formulas(contract).items():
            with located(place=f"formulas.{name}"):
                self.named[name] = self._with_calls(formula.substitute(self._built_in))

    def __call__(self, formula: Formula, place: str = "") -> Formula:
        formula = formula.substitute(self._built_in)
        if self.named or formula.tables & self._callable:
            with located(place=place):
                formula = self._with_calls(substituted(formula, self.named))
        return self._with_own_calendar(formula) if YEARS_BACK in self._contract.parameters else formula

    def _with_own_calendar(self, node: Formula) -> Formula:
        """At issue each policy is in its own year. Policies share their work unless a formula names what differs."""
        is_year = node.op == "name" and node.value == "year"
        if is_year or (node.op == "table" and self._contract.tables[node.value].needs_year):
            return Formula("+", node, Formula("*", ZERO, Formula("name", value=YEARS_BACK)))
        return Formula(node.op, *map(self._with_own_calendar, node.args), value=node.value)

    def _with_calls(self, node: Formula) -> Formula:
        if not node.tables & self._callable:
            return node
        args = [self._with_calls(arg) for arg in node.args]
        if node.op != "table" or node.value not in self._callable:
            return Formula(node.op, *args, value=node.value)
        if node.value in self._by_claim:
            return claim_call(node.value, self._by_claim[node.value], args)
        if node.value in self._contract.lookups:
            return lookup_call(node.value, self._contract.lookups[node.value], args)
        return self._reserve(node)

    def _reserve(self, call: Formula) -> Formula:
        states, products = self._contract.states, self._contract.products
        if not call.args or any(arg.op != "text" for arg in call.args):
            cure = f"Give a state and then any products, each in quotes, as in {call.value}('{states[0]}')."
            raise InputError(f"`{call}` does not name a reserve", cure)
        state, *chosen = (arg.value for arg in call.args)
        if state not in states:
            raise InputError(f"`{call}` has the unknown state '{state}'", suggest(state, states))
        for product in chosen:
            if product not in products:
                raise InputError(f"`{call}` has the unknown product '{product}'", suggest(product, products))
            if chosen.count(product) > 1:
                raise InputError(f"`{call}` lists '{product}' twice", "Remove the repeat.")
        is_own = call.value == self._basis or call.value not in self._contract.bases
        in_order = tuple(product for product in products if product in chosen)
        return Formula("reserve", value=ReserveOf(None if is_own else call.value, state, in_order))
