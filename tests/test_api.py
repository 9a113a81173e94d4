"""What is public, what importing costs, and which way imports run."""

import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import click
import pytest

import bayesel as bs
from bayesel.cli import commands

PACKAGE = Path(bs.__file__).parent
PINNED = Path(__file__).with_name("public_api.txt")
MODULES = [
    "bayesel",
    *(f"bayesel.{name}" for name in ("priors", "exact", "genomics", "graphical", "datasets", "estimators")),
]
# The files at the top that are not listed here come before all of these.
LAYERS = ["data", "selection", "normalizers", "likelihood", "priors", "posterior", "report", "workflow", "file_drawer"]
LAYERS += ["estimators", "exact", "batch", "genomics", "graphical", "cli", "__main__"]


def public():
    for module in map(importlib.import_module, MODULES):
        for name in sorted(module.__all__):
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value


def signature(function):
    try:
        given = inspect.signature(function).parameters.values()
    except ValueError:
        return ""
    kept = [part.replace(annotation=part.empty) for part in given if part.name != "self" and part.name[0] != "_"]
    return str(inspect.Signature(kept))


def describe():
    for name, value in public():
        yield name + signature(value)
        owners = [base for base in getattr(value, "__mro__", []) if base.__module__.startswith("bayesel")]
        members = {key: member for base in reversed(owners) for key, member in vars(base).items()}
        for key, member in sorted(members.items()):
            if not key.startswith(("_", "set_")) and (inspect.isroutine(member) or isinstance(member, property)):
                bound = getattr(value, key)
                yield f"{name}.{key}" + (signature(bound) if callable(bound) else "")
    for name, command in sorted(commands.commands.items()):
        flags = [flag for option in command.params if isinstance(option, click.Option) for flag in option.opts]
        yield " ".join(["bayesel", name, *sorted(flags)])


def test_public_names_and_signatures_are_the_pinned_ones():
    """A line of the pinned file may gain an optional argument, and may never lose anything."""
    assert list(describe()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_every_public_name_has_an_example_and_is_in_the_reference():
    reference = (PACKAGE.parent / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name, value in public() if ">>> " not in (value.__doc__ or "")] == []
    assert [name for name, value in public() if f"`{name.rpartition('.')[2]}`" not in reference] == []


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import bayesel.cli", {"numba", "pandas", "scipy"}),
        ("from bayesel import fit, priors", {"arviz", "matplotlib", "sklearn", "xarray"}),
    ],
)
def test_heavy_libraries_load_only_when_used(statement, unwanted):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert unwanted & set(loaded) == set()


def test_imports_run_one_way():
    def layer(part):
        return LAYERS.index(part) if part in LAYERS else -1

    backward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "bayesel":
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                backward += [(path.name, node.module) for part in parts if layer(part) > layer(own)]
    assert backward == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(describe()) + "\n", encoding="utf-8")
