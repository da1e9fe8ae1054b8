"""A table's force between whole ages. It is constant, unless the table has uniform deaths: then it is q / (1 - s q).

Here s is the fraction of the year of age that has passed or, within a select period, of the policy year.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ..formulas.parse import parse
from ..formulas.tree import Formula, number
from ..tables.decrement import STEPS_A_YEAR, Table, has_uniform_deaths, step_of

_FORCE = parse("n * q / (1 - s * q)")
_SCALED = parse("where(yearly, force * (stressed / yearly), stressed)")
_FRACTION = parse("clock - floor(clock)")
_SELECT_FRACTION = parse("where(years < select_years, select, ultimate)")


def with_fractional_ages(formula: Formula, tables: Mapping[str, Table]) -> Formula:
    """The formula with each call of a table that has uniform deaths written out."""
    if formula.op == "yearly":
        return formula.args[0]
    if not _reads_uniform_deaths(formula, tables):
        return formula
    rewritten = Formula(formula.op, *(with_fractional_ages(arg, tables) for arg in formula.args), value=formula.value)
    if formula.op == "table" and has_uniform_deaths(tables[formula.value]):
        return _uniform_force(rewritten, tables[formula.value])
    return rewritten


def stressed_by_year(stress: Callable[[Formula], Formula], intensity: Formula, tables: Mapping[str, Table]) -> Formula:
    """A stress changes a year's rate. Under uniform deaths the force then keeps its shape within the year."""
    if not _reads_uniform_deaths(intensity, tables):
        return stress(intensity)
    yearly = Formula("yearly", intensity)
    return _SCALED.substitute({"force": intensity, "yearly": yearly, "stressed": stress(yearly)})


def _reads_uniform_deaths(formula: Formula, tables: Mapping[str, Table]) -> bool:
    return any(has_uniform_deaths(tables[name]) for name in formula.tables)


def _uniform_force(call: Formula, table: Table) -> Formula:
    """A table may have n steps a year. Its call gives the constant force, -n log(1 - q)."""
    steps, clock = number(STEPS_A_YEAR[step_of(table)]), call.args[0]
    q = Formula("negate", Formula("expm1", Formula("negate", Formula("/", call, steps))))
    if steps != number(1):
        clock = Formula("*", clock, steps)
    fraction = _FRACTION.substitute({"clock": clock})
    if table.select_years and len(call.args) == 2:
        years, select_years = call.args[1], number(table.select_years)
        parts = {"years": years, "select_years": select_years, "select": _FRACTION.substitute({"clock": years})}
        fraction = _SELECT_FRACTION.substitute(parts | {"ultimate": fraction})
    return _FORCE.substitute({"n": steps, "q": q, "s": fraction})
