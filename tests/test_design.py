"""The parts keep to their contracts: imports run one way, and nothing reaches into another module."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import bayesel as bs
from bayesel.families import FAMILIES

PACKAGE = Path(bs.__file__).parent
TREES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}
# The files at the top that are not listed here come before all of these.
LAYERS = "data families selection normalizers likelihood priors posterior exact cautions report workflow file_drawer"
LAYERS = [*LAYERS.split(), "adjusting", "estimators", "batch", "genomics", "graphical", "cli", "__main__"]
# Of named tuples, the standard library and Numba.
NOT_OURS = {"_asdict", "_fields", "_make", "_replace", "_exit", "_getframe", "_cache"}


def part(module):
    return [*module.split("."), ""][1]


def nodes(module, *kinds):
    return [node for node in ast.walk(TREES[module]) if isinstance(node, kinds)]


def imports(module):
    """Wherever they stand: at the top, in a function, or for the type checker alone."""
    found = {alias.name for node in nodes(module, ast.Import) for alias in node.names}
    for node in nodes(module, ast.ImportFrom):
        found |= {name if (name := f"{node.module}.{alias.name}") in TREES else node.module for alias in node.names}
    return found & TREES.keys()


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in NOT_OURS


def test_imports_run_one_way():
    def layer(module):
        return LAYERS.index(part(module)) if part(module) in LAYERS else -1

    assert [(module, other) for module in TREES for other in imports(module) if layer(other) > layer(module)] == []


def test_no_import_runs_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in TREES}).static_order()
    assert set(order) == TREES.keys()


def test_no_module_uses_the_underscore_names_of_another():
    used = []
    for module in TREES:
        own = {node.name for node in nodes(module, ast.FunctionDef, ast.ClassDef)}
        own |= {node.id for node in nodes(module, ast.Name) if isinstance(node.ctx, ast.Store)}
        own |= {node.attr for node in nodes(module, ast.Attribute) if getattr(node.value, "id", "") in ("self", "cls")}
        names = {node.attr for node in nodes(module, ast.Attribute)} - own
        names |= {alias.name for node in nodes(module, ast.ImportFrom) for alias in node.names}
        used += [(module, name) for name in names if is_private(name)]
    assert used == []


def test_no_family_is_told_by_its_name_or_its_class():
    marks = {*FAMILIES, *(type(family).__name__ for family in FAMILIES.values())}
    found = []
    for module in (module for module in TREES if part(module) != "families"):
        for node in nodes(module, ast.Compare, ast.Match, ast.Dict, ast.Call):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") != "isinstance":
                continue
            inside = node.keys if isinstance(node, ast.Dict) else ast.walk(node)
            words = {getattr(one, "id", None) or getattr(one, "value", None) for one in inside} & marks
            # A law of added noise is called "gaussian" too.
            if words - {"gaussian"} or (words and "family" in ast.unparse(node)):
                found.append((module, node.lineno))
    assert found == []


def test_no_setting_is_looked_up_by_its_key():
    """``settings`` is for users to read. Only a migration, which has nothing else, takes facts from it."""
    looked_up = [
        (module, node.lineno)
        for module in TREES
        for node in nodes(module, ast.Subscript, ast.Attribute)
        if ast.unparse(node.value).endswith("settings") and getattr(node, "attr", "get") == "get"
    ]
    assert [(module, line) for module, line in looked_up if not module.endswith("migration")] == []


def test_no_two_files_share_a_name():
    names = Counter(path.name for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert [name for name, count in names.items() if count > 1] == []
