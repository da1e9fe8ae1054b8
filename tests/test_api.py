"""What has been released keeps working. `released_api.txt` lists it: add lines, and never change or remove one."""

import doctest
import functools
import inspect
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

import thiele as th

RELEASED = set(Path(__file__).with_name("released_api.txt").read_text().splitlines())
RELEASED_NAMES = {line for line in RELEASED if "(" not in line}
MANUAL = (Path(__file__).parent.parent / "docs" / "api.md").read_text()
# Users are given these, and never build them.
ONLY_RETURNED = (
    "Calibration",
    "Distribution",
    "OptionPrice",
    "PortfolioValuation",
    "Results",
    "Solvency",
    "VolatilityFit",
)
# Each of these has an example in its docstring.
MAIN = ("Chain", "Contract", "Curve", "Payment", "Table", "Valuation", "calibrate", "hull_white", "value_portfolio")
RUN_FILE = """
format = 1

[model]
states = ["alive", "dead"]
transitions = [{ transition = "alive -> dead", intensity = 0.01 }]

[[payments]]
product = "annuity"
state = "alive"
rate = 1

[policy]
horizon = 5

[interest]
kind = "given"
force = 0.03
"""


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    """One object of each public class, by name, since attributes that `__init__` sets cannot be seen on the class."""
    run_file = tmp_path_factory.mktemp("api") / "run.toml"
    run_file.write_text(RUN_FILE)
    death = th.Transition("alive -> dead", 0.01, risk="mortality")
    annuity = th.Payment("annuity", state="alive", rate=1)
    contract = th.Contract(["alive", "dead"], [death], [annuity])
    policy = th.Policy(horizon=5)
    interest = th.GivenInterest(force=0.03)
    curve = th.Curve([1, 10], [0.97, 0.74])
    valuation = th.Valuation(contract, policy, interest)
    with warnings.catch_warnings(action="ignore", category=th.ThieleWarning):
        built = [
            *(death, annuity, contract, policy, interest, curve, valuation),
            th.RandomAmount("exponential", mean=1),
            th.Scenario("no change"),
            th.Basis(),
            th.Lookup(pd.DataFrame({"age": [0], "rate": [0.1]}), keys="age"),
            th.Vasicek(0.02, 0.04, 0.2, 0.01),
            th.G2(0.02, 0.04, [0.4, 0.2], [0.01, 0.01], 0.0),
            th.Svensson([0.03, -0.02, 0.01, 0.02], [1.5, 9]),
            th.Chain([0.02], [[0]]),
            th.calibrate(curve, phases=1, starts=1),
            th.swaption(th.Chain([0.02], [[0]]), 1, 1),
            th.Swaptions([5], [5], [0.007], quote="normal"),
            th.fit_volatility(curve, 0.007, phases=3),
            th.Table([60, 61], [0.01, 0.02]),
            th.Improvement([60, 61], [0.01, 0.02]),
            th.InputError("a problem"),
            th.ThieleWarning("a doubt"),
            valuation.distribution(),
            valuation.solvency2(),
            th.value_portfolio(contract, pd.DataFrame({"age": [40.0]}), interest, policy=policy),
            th.value(run_file),
        ]
    return {type(instance).__name__: instance for instance in built}


def members(thing):
    """The public members of a class or an object, but for those that every exception has."""
    return sorted(name for name in set(dir(thing)) - set(dir(Exception)) if not name.startswith("_"))


def parameters(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]


def is_method(value):
    return inspect.isroutine(value) and not isinstance(value, functools.cached_property)


def callables():
    """Every function, class and method that users call, by its dotted name."""
    for name in th.__all__:
        found = getattr(th, name)
        if name not in (*ONLY_RETURNED, "ThieleWarning"):
            yield name, found
        if inspect.isclass(found):
            for member in members(found):
                if is_method(getattr(found, member)):
                    yield f"{name}.{member}", getattr(found, member)


def public_api(instances):
    for name in th.__all__:
        yield name
        if inspect.isclass(getattr(th, name)):
            yield from (f"{name}.{member}" for member in members(instances[name]))
    for name, function in callables():
        for position, parameter in enumerate(parameters(function)):
            if not parameter.name.startswith("_"):
                place = f"{position}:" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
                yield f"{name}({place}{parameter.name})"


def test_nothing_released_is_gone_and_nothing_new_is_unlisted(instances):
    found = set(public_api(instances))
    assert sorted(RELEASED - found) == []
    assert sorted(found - RELEASED) == []


def documented(manual):
    """The names that a manual documents.

    A class has a heading of its own, such as ### `Chain`, and its members are the code in the first column of the
    table under it. Under any other heading, that column holds the package's own names.
    """
    names, prefix = set(), ""
    for line in re.sub(r"(?s)```.*?```", "", manual).splitlines():
        if heading := re.fullmatch(r"#+ `(\w+)`", line):
            names.add(heading[1])
            prefix = f"{heading[1]}."
        elif line.startswith("#"):
            prefix = ""
        elif line.startswith("|"):
            first_column = line.split("|")[1]
            names |= {prefix + name for name in re.findall(r"`(\w+)(?:\([^`]*\))?`", first_column)}
    return names


def is_inherited(name):
    """Whether it is a member that its class has from a public parent, under which it is documented."""
    owner, _, member = name.partition(".")
    parents = getattr(getattr(th, owner), "__mro__", ())[1:]
    return any(f"{parent.__name__}.{member}" in RELEASED for parent in parents)


def test_the_manual_has_every_member_under_its_own_class_and_no_other():
    wanted = {name for name in RELEASED_NAMES if not is_inherited(name)}
    assert sorted(wanted - documented(MANUAL)) == []
    assert sorted(documented(MANUAL) - wanted) == []


def test_a_member_counts_only_as_code_under_its_own_class():
    manual = (
        "### `Chain`\nIt has `phases`.\n| `price(maturity)`, rates | see `initial` |\n"
        "### `Curve`\n| `name` | |\n## Others\n| `run(file)` | |\n```\n| `value` |\n```"
    )
    assert documented(manual) == {"Chain", "Chain.price", "Curve", "Curve.name", "run"}


def described_arguments(docstring):
    """The names that start an entry under `Args:`. One entry may describe several, as in `start, end: ...`."""
    section = re.search(r"(?m)^Args:\n((?:    .*\n?|\n)+)", docstring)
    entries = re.findall(r"(?m)^    ([\w*, ]+):", section[1]) if section else []
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def docstring_faults(name):
    """Of one public name, with its methods and properties."""
    found = getattr(th, name)
    # A dataclass without a docstring is given its signature as one.
    if not found.__doc__ or found.__doc__.startswith(f"{name}("):
        yield f"{name} has no docstring"
    for member in members(found) if inspect.isclass(found) else ():
        value = getattr(found, member)
        is_code = is_method(value) or isinstance(value, property | functools.cached_property)
        if is_code and not inspect.getdoc(value):
            yield f"{name}.{member} has no docstring"
    for dotted, function in callables():
        if dotted.partition(".")[0] == name:
            wanted = {parameter.name for parameter in parameters(function) if not parameter.name.startswith("_")}
            if missing := wanted - described_arguments(inspect.getdoc(function) or ""):
                yield f"{dotted} does not describe {', '.join(sorted(missing))}"


@pytest.mark.parametrize("name", th.__all__)
def test_docstrings_describe_every_argument(name):
    faults = list(docstring_faults(name))
    assert not faults, "\n".join(faults)


def examples_of(name):
    """Each runs with the names of its own module, and with the public ones."""
    found = getattr(th, name)
    names = vars(inspect.getmodule(found)) | {public: getattr(th, public) for public in th.__all__}
    return [test for test in doctest.DocTestFinder().find(found, name, globs=names) if test.examples]


@pytest.mark.parametrize("name", [name for name in th.__all__ if name in MAIN or examples_of(name)])
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = examples_of(name)
    assert examples, f"{name} has no example"
    report = []
    for example in examples:
        doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not report, "".join(report)


def test_the_library_loads_nothing_heavy_until_it_is_used():
    code = (
        "import sys, thiele; assert 'numpy' not in sys.modules; [getattr(thiele, name) for name in thiele.__all__];"
        "print([name for name in ('prefect', 'statsmodels', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
