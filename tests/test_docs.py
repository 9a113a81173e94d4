"""Every example in a docstring, in the README and under docs/ runs, and prints what it says."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesel as bs

ROOT = Path(__file__).parent.parent
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("bayesel/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(example):
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(example, out=report.append, clear_globs=False)
    assert not failed, "".join(report)


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module):
    for example in doctest.DocTestFinder().find(
        importlib.import_module(module), globs={"bs": bs, "np": np, "pd": pd, "__name__": "example"}
    ):
        check(example)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_snippets(page, command, capsys, request):
    if page.name == "fitting-real-data.md":
        for folder in ("classic", "survival"):
            shutil.copytree(
                request.getfixturevalue("shared") / "data" / folder,
                ".",
                dirs_exist_ok=True,
                copy_function=shutil.copyfile,
            )
        Path().chmod(0o700)
    names = {"__name__": "__main__"}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            check(example)
            names |= example.globs
        elif language == "console":
            for line, shown in re.findall(r"^\$ bayesel (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.M):
                capsys.readouterr()
                status, printed, errors = command(*shlex.split(line))
                assert status == 0, errors
                assert not shown.strip() or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file)


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links(PAGES[0])}


def test_the_evidence_names_every_study_and_benchmark():
    evidence = "".join((ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in ("evidence", "performance"))
    named = set(re.findall(r"(\w+\.py)`", evidence))
    scripts = {path.name for path in ROOT.glob("examples/*/*.py")} - {"simulation.py", "susie.py", "timing.py"}
    assert scripts <= named <= {path.name for path in ROOT.glob("examples/**/*.py")}
