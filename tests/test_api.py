"""What is public, and what importing costs."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

import bayesel as bs
from bayesel.cli import commands

PACKAGE = Path(bs.__file__).parent
PINNED = Path(__file__).with_name("public_api.txt")
PARTS = "priors", "exact", "genomics", "graphical", "datasets", "estimators", "families"
MODULES = ["bayesel", *(f"bayesel.{name}" for name in PARTS)]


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


def parts(line):
    """A line's name, and its parameters or flags."""
    if line.startswith("bayesel "):
        return " ".join(line.split()[:2]), line.split()[2:]
    name, _, rest = line.partition("(")
    return name, [part for part in re.split(r", (?![^()]*\))", rest[:-1]) if part]


def still_holds(pinned, current):
    """Whether every call that the pinned parameters allowed means the same now."""
    positional = pinned[: pinned.index("*")] if "*" in pinned else pinned
    in_place = current[: len(positional)] == positional or pinned[0].startswith("--")
    optional = all("=" in part or part[0] in "*-" for part in set(current) - set(pinned))
    return set(pinned) <= set(current) and in_place and optional


def test_everything_public_is_pinned():
    assert set(describe()) - set(PINNED.read_text(encoding="utf-8").splitlines()) == set()


def test_everything_pinned_still_works():
    current = dict(map(parts, describe()))
    pinned = map(parts, PINNED.read_text(encoding="utf-8").splitlines())
    assert [name for name, given in pinned if name not in current or not still_holds(given, current[name])] == []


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


if __name__ == "__main__":
    lines = dict.fromkeys([*PINNED.read_text(encoding="utf-8").splitlines(), *describe()])
    PINNED.write_text("\n".join(lines) + "\n", encoding="utf-8")
