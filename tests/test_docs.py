"""The manual's examples do what it says."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import deduce
from tests import reference
from tests.learning.toy import toy_trees
from tests.release.surface import commands
from tests.support import ROOT, needs_program
from tests.support import deduce as run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def shell(command, check=False):
    """What a terminal would show, less the notices of a first run. Only a line that needs a shell gets one."""
    if command.startswith("deduce ") and not re.search(
        r"[|<>;&$*`#]", re.sub(r"'[^']*'|\"[^\"$`]*\"", "", command)
    ):
        result = run(*shlex.split(command)[1:], env={"COLUMNS": "80"}, merged=True)
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        result = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env={**os.environ, "PATH": path, "COLUMNS": "80"},
        )
    assert not check or result.returncode == 0, f"{command}\n{result.stdout}"
    return re.sub(r"deduce: (compiling|fetching).*\n", "", result.stdout)


def pages_with(*kinds):
    """Each page that has such blocks, marked by the models that these use."""
    for page in PAGES:
        if code := "".join(text for kind, text in BLOCK.findall(page.read_text("utf-8")) if kind in kinds):
            marks = [pytest.mark.torch, pytest.mark.download] if re.search(r"[- ]neural\b", code) else []
            marks += [pytest.mark.slow] if "english" in code else []
            marks += [needs_program("jq")] if "| jq" in code else []
            yield pytest.param(page, marks=marks, id=page.name)


@pytest.mark.parametrize("page", list(pages_with("console", "pycon")))
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\S+\.\w+)\n", text):
            Path(file.group(1)).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names = examples.globs
        elif kind == "console":
            for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                assert shell(command) == expected, command


@needs_program("jq")
@pytest.mark.slow
@pytest.mark.parametrize("page", list(pages_with("sh")))
def test_examples_on_the_reader_s_own_files(page, tmp_path, monkeypatch):
    """Installing and clusters have tests of their own, and one epoch stands for many."""
    monkeypatch.chdir(tmp_path)
    trees = toy_trees(20)
    for name, lines in {
        "train.mrg": trees[10:],
        "dev.mrg": trees[:10],
        "sentences.txt": [" ".join(tree.words()) for tree in trees[:10]],
        "my.cfg": deduce.train(trees, plain=True).rules,
    }.items():
        Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\S+\.py)\n", text):
            Path(file.group(1)).write_text(text, "utf-8")
        elif kind == "sh":
            for command in text.splitlines():
                if not re.search(r"^(pip|make|dask) |--scheduler", command):
                    shell(command.replace("--model neural", "--model neural --epochs 1"), check=True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = target.partition("#")
        file = page.parent / (name or page.name)
        assert file.exists() and (not anchor or anchor in anchors(file)), target


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []


def test_the_reference_is_whole_and_current():
    assert [written for *_, written, text in reference.parts() if not text] == []
    listed = {path.split(":")[1] for section in reference.SECTIONS for path, *_ in reference.entries(section)}
    assert set(deduce.__all__) - listed == {"semirings"}
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run python -m tests.reference"


@pytest.mark.parametrize("command", sorted(commands()))
def test_each_help_has_an_example(command):
    assert f"deduce {command}" in shell(f"deduce {command} --help").partition("Example:")[2]
