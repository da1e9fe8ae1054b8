"""What the words of a table's headers and titles say."""

from __future__ import annotations

import re
from functools import lru_cache

from ...tables.decrement import Index, Step
from ...words import mentions, squeezed, words
from ..files.headers import Unit, stated_unit
from ..files.time_words import PLURALS, SINGULARS
from .keys import Kind, SelectAge
from .spans import ONWARD, Span, read_span

AGE_WORDS = "age ages alder alter altersjahr leeftijd edad eta idade wiek ika vek attage"
SCALE_WORDS = "improvement improvements projection_scale scale_mp levetidsforbedringer levetidsforbedring"
KIND_WORDS: dict[Kind, str] = {
    "q": "q qx qy nqx qbar probability probabilities prob probs probdeath sterbewahrscheinlichkeit "
    "sterbewahrscheinlichkeiten dodssandsynlighed sterftekans sterftekansen quotient quotients",
    "force": "mu mux muy mx nmx force intensity intensities hazard intensitet dodsintensitet central_death_rate",
    "lx": "lx ly l_x survivors survivor surviving uberlebende overlevende survivants survie",
}

_AGE_NAMES = ("x", "y", "xy", "anb", "alb")
# These are units over durations, but not over ages: "Age on the first day of the month".
_SINGLE_STEP_WORDS: dict[Step, str] = SINGULARS | {
    "quarter": f"{SINGULARS['quarter']} q",
    "month": f"{SINGULARS['month']} vertragsmonat",
}
_YEAR_WORDS = "year years yr yrs y jahr jahre ans"
_PERIODIC: dict[Step, str] = {
    "year": "annual annually annualised annualized yearly",
    "quarter": "quarterly",
    "month": "monthly monatlich monatliche mensuel mensuelle mensual maandelijkse manedlig",
    "week": "weekly",
    "day": "daily",
}
_LEAVING_WORDS = "q qx lapse lapses decrement termination surrender mortality"
_RATE_WORDS = f"rate rates probability probabilities {_LEAVING_WORDS}"
_DURATION_WORDS = (
    "duration durations dur policy_year policy_years policy_month select_year vertragsmonat vertragsjahr "
    "versicherungsjahr dauer duree anciennete varighed"
)
_SELECT_WORDS = frozenset(words(f"{_DURATION_WORDS} sel selection period yr d q qx since issue"))
_ULTIMATE_WORDS = "ult ultimate ultimates"
_BIRTH_WORDS = (
    "birth born yob cohort cohorts generation generations gen geburtsjahr geburtsjahrgang jahrgang kohorte naissance "
    "geboortejaar fodselsar birthyear"
)
_CALENDAR_WORDS = "calendar period kalenderjahr calendaryear"
_YEAR_NAMES = ("year", "years", "yr", "jahr", "ar", "aar", "annee", "jaar", "ano", "anno", "time", "projectionyear")
_YEARS = re.compile(r"((?:1[6-9]|2[0-4])\d\d)(?:\.0|(\+| and (?:after|later))| ?[-\u2013/] ?(\d{4}))?")
_OTHER_FUNCTIONS = (
    "dx dy d_x ex ey e_x tx t_x ax a_x px py p_x nx cx deaths exposure exposures expectancy expectation dying_between "
    "gestorbene lebenserwartung esperance uberlebenswahrscheinlichkeit"
)
_PERSON_YEARS = (
    "person_years person_year personyears years_lived life_years stationary_population llx pylived durchlebte "
    "annees_vecues"
)
_DENOMINATOR = re.compile(r"(?i)\b(?:per|pour|pro|por|je) 10*(?:[,. ]?000)* (?:surviv|überleb)\w*")
_COMMUTATION = re.compile(r"(?:\d+a|[MN])\(x\)")
_LONGEST_HEADER = 40
_BRIEF = 3


def names_ages(text: str) -> bool:
    """Whether a header could stand over ages."""
    if not text or len(text) > _LONGEST_HEADER or read_span(text):
        return False
    if squeezed(re.sub(r" ?\+ ?\d+$| ?[\\/].*", "", text)) in _AGE_NAMES:
        return True
    return mentions(text, AGE_WORDS) and not mentions(text, "rate rates q qx shift")


def names_durations(text: str) -> bool:
    """Whether a header could stand over durations: `Policy year` and `Month` could, and `Lapses per year` not."""
    if not text or len(text) > _LONGEST_HEADER or read_span(text) or mentions(text, f"{AGE_WORDS} per rate rates"):
        return False
    in_steps = len(text) > 1 and hinted_step(text) is not None
    return (in_steps or mentions(text, f"{_DURATION_WORDS} year years")) and not speaks_of_birth(text)


def names_axis(text: str, by: Index) -> bool:
    return names_ages(text) if by == "age" else names_durations(text)


def speaks_of_durations(text: str) -> bool:
    return mentions(text, f"{_DURATION_WORDS} select")


def names_years(text: str) -> bool:
    """Whether a header could stand over calendar years or years of birth."""
    return squeezed(text) in _YEAR_NAMES or mentions(text, f"{_BIRTH_WORDS} {_CALENDAR_WORDS}")


def speaks_of_birth(header: str) -> bool:
    """Whether a header says that years are years of birth. "Survivors of 100,000 born" does not."""
    brief = sum(not word.isdecimal() for word in words(header)) <= _BRIEF
    counts_lives = mentions(header, "of 000 at alive live")
    return titles_birth(header) or (brief and mentions(header, _BIRTH_WORDS) and not counts_lives)


def titles_birth(title: str) -> bool:
    """Whether a title says so. Tables for following cohorts are also published by calendar year."""
    return mentions(title, "year_of_birth years_of_birth birth_year birth_cohort geburtsjahr annee_de_naissance")


def speaks_of_calendar(text: str) -> bool:
    return mentions(text, _CALENDAR_WORDS)


def read_years(text: str) -> range | None:
    """The years of `2020`, `2020-2022` or `2035+`."""
    match = _YEARS.fullmatch(text)
    return match and range(int(match[1]), int(match[3] or match[1]) + 1)


def years_within(label: str) -> tuple[range, str] | None:
    """The one year or period in a label such as `Born 1960` or `qx_2025`, and the rest of the label."""
    matches = list(re.finditer(rf"(?<!\d)(?:{_YEARS.pattern})(?![^\W_])", label))
    years = read_years(matches[0][0]) if len(matches) == 1 else None
    return (years, label.replace(matches[0][0], "").strip(" _-,.()")) if years else None


def has_open_years(text: str) -> bool:
    return any(match[2] for match in _YEARS.finditer(text))


@lru_cache(maxsize=1024)
def stated_step(text: str, by: Index) -> Step | None:
    """The one unit of time in which a header or a label says that its ages or durations are counted."""
    steps = [step for step, vocabulary in PLURALS.items() if mentions(text, vocabulary)]
    if by == "duration" and not steps:
        steps = [step for step, vocabulary in _SINGLE_STEP_WORDS.items() if mentions(text, vocabulary)]
    if steps != ["half-year"] and mentions(text, _YEAR_WORDS):
        steps.append("year")
    return steps[0] if len(steps) == 1 else None


def hinted_step(text: str) -> Step | None:
    """A unit of time, finer than a year, that a title or header mentions in any sense."""
    for step, vocabulary in PLURALS.items():
        if mentions(text, f"{vocabulary} {step.replace('-', '_')}"):
            return step
    return None


def stated_period(text: str) -> Step | None:
    """The time that a header says each of its rates is for, as in `Monthly lapse rate` or `Lapses per year`."""
    spaced = " ".join(words(text))
    for step, adjectives in _PERIODIC.items():
        rate = rf"\b(?:{adjectives.replace(' ', '|')}) (?:{_RATE_WORDS.replace(' ', '|')})\b"
        if re.search(rate, spaced) or mentions(re.sub(r"(?<=\S)/(?=\S)", " per ", text), f"per_{step}"):
            return step
    return "year" if mentions(text, "p_a per_annum annualised annualized") else None


def hints_at_period(text: str) -> bool:
    """Whether a header has a word such as `monthly`, which may be said of the rates or of the premiums."""
    if mentions(text, "premium premiums mode pay"):
        return False
    return mentions(text, "p_m") or any(
        mentions(text, adjectives) for step, adjectives in _PERIODIC.items() if step != "year"
    )


def is_select_word(label: str) -> bool:
    """Whether a label only says that the columns under it are select or ultimate rates."""
    return {*words(label)} <= {*_SELECT_WORDS, *_ULTIMATE_WORDS.split(), "rates"} and not stated_kind(label)


def names_ultimate(label: str) -> bool:
    return mentions(label, _ULTIMATE_WORDS)


@lru_cache(maxsize=1024)
def read_duration(label: str) -> Span | None:
    """The part of a select period that a label such as `3`, `Duration 0`, `Years 3-5` or `Ultimate` is for."""
    letters = {word for word in words(label) if not word.isdecimal()}
    if names_ultimate(label):
        return ONWARD if is_select_word(" ".join(letters - {"q", "qx", "by", "attained", "age"})) else None
    start = re.search(r"[\d<>≤≥]", label)
    if start and {*words(label[: start.start()])} <= _SELECT_WORDS | {"month", "months"}:
        return read_span(label[start.start() :])
    return None


def stated_select_age(age_header: str, headers: str) -> SelectAge | None:
    """The age that each row of a select table is for, if the header of the ages or formulas over the rates say."""
    formulas = headers.replace(" ", "").replace("\u2212", "-")
    if "[x-" in formulas or mentions(age_header, "attained att attage current"):
        return "attained"
    at_issue = mentions(age_header, "issue iss entry selection eintrittsalter") or age_header == "[x]"
    return "issue" if at_issue or "[x]+" in formulas else None


def speaks_of_survival(text: str) -> bool:
    """Whether a header is of the probability of surviving."""
    return mentions(text, "survival surviving") and mentions(text, "probability probabilities")


def names_no_decrement(text: str) -> bool:
    """Whether a header is of a share that looks like a yearly probability of leaving, and is none."""
    if len(text) > _LONGEST_HEADER or mentions(text, "study"):
        return False
    if re.search(r"(?i)\b1 ?[-\u2212] ?q", text) or mentions(text, "cumulative standard_error std_error"):
        return True
    return mentions(text, "px p_x survival persistency retention") and not mentions(text, _LEAVING_WORDS)


def names_several_years(text: str) -> bool:
    """Whether a header is a symbol such as 5qx, for the probability over several years."""
    return re.fullmatch(r"(?:[2-9]|10)[ _]?q[ _]?\(?x\)?", text) is not None


def names_upper_ends(text: str) -> bool:
    """Whether a header says that its ages or durations are where bands end."""
    return mentions(text, "to upto upper max until bis til") and not mentions(text, "from von fra x")


@lru_cache(maxsize=1024)
def stated_kind(text: str) -> Kind | None:
    """The one kind of rate that a header or title names."""
    if speaks_of_survival(text):
        return None
    text = _DENOMINATOR.sub(" ", text)
    kinds = [kind for kind, vocabulary in KIND_WORDS.items() if mentions(text, vocabulary)]
    return kinds[0] if len(kinds) == 1 else None


@lru_cache(maxsize=1024)
def names_other_function(text: str) -> bool:
    """Deaths, expectations and the like, which a life table prints beside its rates."""
    return bool(mentions(text, _OTHER_FUNCTIONS) or _COMMUTATION.fullmatch(text)) and not stated_kind(text)


@lru_cache(maxsize=1024)
def names_person_years(text: str) -> bool:
    """Whether a header is of years lived. A rate per person-year is not."""
    return mentions(text, _PERSON_YEARS) and not mentions(text, "per rate rates")


def stated_rate_unit(text: str) -> Unit | None:
    """The unit that a header or title states, with `per` in any of the usual languages."""
    return stated_unit(re.sub(r"(?i)\b(?:pour|por|je|auf|pro)(?= 1)", "per", text))


def is_capital_l(label: str) -> bool:
    """Whether a label is the usual symbol for person-years, which some files also put over survivors."""
    return re.fullmatch(r"[n1]?L[ _]?\(?x\)?", label) is not None


def is_small_l(label: str) -> bool:
    return re.fullmatch(r"l[ _]?\(?x\)?", label) is not None
