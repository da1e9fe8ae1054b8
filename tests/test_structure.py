"""The source has no import circles, and no module uses another's private members."""

import ast
import graphlib
import importlib
import importlib.util
import sys
from functools import cached_property
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {"library": "thiele", "flows": "thiele.flows", "tasks": "thiele.tasks"}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}
FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in {"_", *OF_NAMED_TUPLES}


def is_self(node):
    return isinstance(node, ast.Name) and node.id in ("self", "cls")


class Module:
    """One source file. `dotted` is its path with dots, such as thiele.model.__init__."""

    def __init__(self, dotted, source):
        self.name = dotted.removesuffix(".__init__")
        self.package = dotted.rpartition(".")[0]
        self.every_node = list(ast.walk(ast.parse(source)))

    def nodes(self, kind):
        return [node for node in self.every_node if isinstance(node, kind)]

    def imports(self):
        """The line, the full dotted name and the local name of everything that is imported, anywhere in the file."""
        for node in self.nodes(ast.Import):
            for alias in node.names:
                yield node.lineno, alias.name, alias.asname or alias.name
        for node in self.nodes(ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), self.package)
            for alias in node.names:
                yield node.lineno, f"{source}.{alias.name}", alias.asname or alias.name

    @cached_property
    def origins(self):
        """The full dotted name behind each imported name."""
        return {local: full for _, full, local in self.imports()}


def by_name(sources):
    modules = [Module(dotted, source) for dotted, source in sources.items()]
    return {module.name: module for module in modules}


@pytest.fixture(scope="module")
def product():
    sources = {}
    for folder, package in PACKAGES.items():
        for path in sorted((ROOT / folder).rglob("*.py")):
            parts = path.relative_to(ROOT / folder).with_suffix("").parts
            sources[".".join([package, *parts])] = path.read_text(encoding="utf-8")
    modules = by_name(sources)
    assert {"thiele", "thiele.errors", "thiele.flows.cli"} <= modules.keys()
    return modules


def import_circles(modules):
    graph = {name: set() for name in modules}
    for name, module in modules.items():
        for _, full, _ in module.imports():
            target = full if full in modules else full.rpartition(".")[0]
            if target in modules and target != name:
                graph[name].add(target)
    circles = []
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            circles.append(" -> ".join(circle))
            graph[circle[0]].remove(circle[1])
        else:
            return circles


def private_members(definition):
    """Those that a class defines in its body, or sets on `self`."""
    names = set()
    for node in definition.body:
        if isinstance(node, FUNCTIONS | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names |= {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and type(part.ctx) is ast.Store}
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and is_self(node.value) and type(node.ctx) is ast.Store:
            names.add(node.attr)
    return set(filter(is_private, names))


def ancestors(definition, module, modules):
    """The product's classes from which a class inherits, each with its module."""
    for base in definition.bases:
        name = ast.unparse(base.value if isinstance(base, ast.Subscript) else base)
        home, _, name = module.origins.get(name, f"{module.name}.{name}").rpartition(".")
        if home not in modules:
            continue
        for parent in modules[home].nodes(ast.ClassDef):
            if parent.name == name and parent is not definition:
                yield parent, modules[home]
                yield from ancestors(parent, modules[home], modules)


def private_imports(module):
    for line, full, _ in module.imports():
        # The name of a top-level module, such as `_thread`, is no other module's member.
        if any(map(is_private, full.split(".")[1:])):
            yield line, f"imports {full}"


def private_overrides(module, modules):
    for definition in module.nodes(ast.ClassDef):
        for parent, home in ancestors(definition, module, modules):
            if home is not module:
                for name in private_members(definition) & private_members(parent):
                    yield definition.lineno, f"{definition.name} sets {parent.name}.{name}"


def private_attributes(module):
    """Those that no class of this module has, and those of anything that is imported or of an imported type."""
    own = {name for definition in module.nodes(ast.ClassDef) for name in private_members(definition)}
    origins = module.origins
    attributes = [node for node in module.nodes(ast.Attribute) if is_private(node.attr)]
    for node in attributes:
        owner = ast.unparse(node.value)
        is_foreign = node.attr not in own or owner in origins
        if is_foreign and not python_exports(origins.get(owner), node.attr):
            yield node.lineno, f"uses {ast.unparse(node)}"
    for function in module.nodes(FUNCTIONS) if attributes else ():
        arguments = [node for node in ast.walk(function.args) if isinstance(node, ast.arg) and node.annotation]
        foreign = {argument.arg for argument in arguments if ast.unparse(argument.annotation) in origins}
        for node in ast.walk(function):
            if isinstance(node, ast.Attribute) and is_private(node.attr) and ast.unparse(node.value) in foreign:
                yield node.lineno, f"uses {ast.unparse(node)}"
    for call in module.nodes(ast.Call):
        if ast.unparse(call.func) in ("getattr", "setattr", "hasattr") and isinstance(call.args[1], ast.Constant):
            name = call.args[1].value
            if is_private(name) and name not in own:
                yield call.lineno, f"uses {ast.unparse(call)}"


def python_exports(module, name):
    """Whether the standard library makes the name public in spite of its underscore, as it does `os._exit`."""
    return module in sys.stdlib_module_names and name in getattr(importlib.import_module(module), "__all__", ())


def private_uses(modules):
    found = []
    for name, module in modules.items():
        uses = {*private_imports(module), *private_overrides(module, modules), *private_attributes(module)}
        found += [f"{name}:{line} {use}" for line, use in sorted(uses)]
    return found


def test_there_is_no_import_circle(product):
    circles = import_circles(product)
    assert not circles, "\n".join(circles)


def test_no_module_uses_the_private_members_of_another(product):
    uses = private_uses(product)
    assert not uses, "\n".join(uses)


@pytest.mark.parametrize(
    "source",
    [
        "from .a import A",
        "from . import a",
        "import p.a",
        "def late():\n    from .a import A",
        "if TYPE_CHECKING:\n    from .a import A",
    ],
)
def test_every_kind_of_import_can_close_a_circle(source):
    sources = {"p.__init__": "", "p.a": "from .b import B", "p.b": "from .c import C", "p.c": source}
    assert len(import_circles(by_name(sources))) == 1
    assert import_circles(by_name(sources | {"p.b": ""})) == []


OWNER = "class A:\n    def __init__(self):\n        self._x = 1\n\ndef x_of(a: A):\n    return a._x"


@pytest.mark.parametrize(
    "source",
    [
        "from .a import _helper",
        "from . import a\na._helper()",
        "def read(thing):\n    return thing._x",
        "def write(thing):\n    thing._x = 2",
        "def read(thing):\n    return getattr(thing, '_x')",
        "from .a import A\nclass B(A):\n    def read(self):\n        return self._x",
        "from .a import A\nclass B(A):\n    def write(self):\n        self._x = 2",
        "from .a import A\nclass B:\n    def __init__(self, a: A):\n        self._x = a._x",
    ],
)
def test_every_kind_of_private_use_is_found(source):
    (use,) = private_uses(by_name({"p.a": OWNER, "p.b": source}))
    assert use.startswith("p.b:")


def test_a_module_may_use_its_own_members_and_those_that_python_exports():
    source = "import os\nos._exit(row._replace(code=1).code)"
    assert private_uses(by_name({"p.a": OWNER, "p.b": source})) == []
