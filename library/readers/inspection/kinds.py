"""Telling a curve, a table and a policy file apart."""

from __future__ import annotations

import enum
import itertools
from collections import Counter

from ... import limits
from ...errors import InputError
from ...words import mentions
from ..curves.read import holds_curves
from ..files.frame import find_header
from ..files.grid import Grid
from ..policies.roles import names_age, names_birth
from ..swaptions.layout import names_swaptions
from ..tables.find_columns import find_columns
from ..tables.soa import is_soa_export
from ..tables.vocabulary import stated_kind

_POLICY_WORDS = "id policy_number policy_no sum_assured count birth dob premium pension benefit state status"
_RATE_WORDS = "rate rates factor charge loading probability intensity incidence recovery lapse"
_LIVES = "spouse dependant dependent partner annuitant member"
_DURATION_WORDS = (
    "lapse lapses surrender surrenders withdrawal withdrawals storno stornoquote policy_year policy_month "
    "versicherungsjahr vertragsjahr vertragsmonat"
)
_LONGEST_POLICY_HEADER = 30
_SAMPLE_ROWS = 200
_REGULAR_SHARE = 0.7


class Kind(enum.Enum):
    """What a sheet holds. Rates are those of a table or of an improvement scale."""

    CURVE = enum.auto()
    RATES = enum.auto()
    RATES_BY_DURATION = enum.auto()
    POLICIES = enum.auto()
    SWAPTIONS = enum.auto()


def header_names(grid: Grid) -> list[str]:
    """The cells of the row that is most like a header."""
    return grid.head(find_header(grid) + 1)[-1]


def kind_of(grid: Grid) -> Kind | None:
    """What the cells hold, though they may have mistakes; None if it is nothing that can be valued."""
    if is_soa_export(grid):
        return Kind.RATES
    names = header_names(grid)
    of_people = any(map(_is_policy_term, names))
    has_ages = any(names_age(name) or names_birth(name) for name in names)
    if grid.rows.size * len(grid.columns) > limits.TABLE_CELLS or (has_ages and _are_lives(grid, names, of_people)):
        return Kind.POLICIES
    if not (has_ages or of_people) and names_swaptions(grid):
        return Kind.SWAPTIONS
    is_curve = holds_curves(grid)
    if _has_rates_by_age(grid, is_curve):
        return Kind.RATES
    if any(mentions(name, _DURATION_WORDS) or stated_kind(name) for name in names) and _has_rates_by_duration(grid):
        return Kind.RATES_BY_DURATION
    if is_curve:
        return Kind.CURVE
    return Kind.POLICIES if of_people or has_ages else None


def ends_with_rates(grid: Grid) -> bool:
    """Whether rows that were taken for policies, for their ages, may be those of a lookup."""
    names = list(filter(None, header_names(grid)))
    return bool(names) and mentions(names[-1], _RATE_WORDS) and not any(map(_is_policy_term, names[:-1]))


def _is_policy_term(name: str) -> bool:
    if len(name) >= _LONGEST_POLICY_HEADER:
        return False
    return mentions(name, _POLICY_WORDS) or (names_age(name) and mentions(name, _LIVES))


def _are_lives(grid: Grid, names: list[str], of_people: bool) -> bool:
    """Whether rows with ages are lives. Two of three signs settle it: a policy's terms, no rates, and no order."""
    has_no_rates = not any(map(stated_kind, names))
    columns = [grid.columns[index][:_SAMPLE_ROWS].to_pylist() for index, name in enumerate(names) if names_age(name)]
    has_no_order = bool(columns) and not any(map(_run_in_steps, columns))
    return of_people + has_no_rates + has_no_order >= 2


def _run_in_steps(cells: list[str]) -> bool:
    """Whether ages mostly stay, or move by one or by one usual step, as those of a table do."""
    numbers = (float(cell) for cell in cells if cell.replace(".", "", 1).isdecimal())
    ages = [number for number in numbers if number <= limits.AGE]
    steps = Counter(abs(later - earlier) for earlier, later in itertools.pairwise(ages))
    usual = [step for step, count in steps.most_common(1) if count > 1]
    return sum(steps[step] for step in {0, 1, *usual}) >= _REGULAR_SHARE * steps.total() or steps.total() < 2


def _has_rates_by_age(grid: Grid, is_curve: bool) -> bool:
    try:
        layout = find_columns(grid)
    except InputError:
        return not is_curve
    if layout is None:
        return False
    return not is_curve or any(c.age_label or c.years or stated_kind(c.name) for c in layout.columns)


def _has_rates_by_duration(grid: Grid) -> bool:
    try:
        return find_columns(grid, by="duration") is not None
    except InputError:
        return True
