"""What users install: a wheel, or a git URL, in a new environment away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from tests.support import ROOT


def run(*arguments, cwd):
    return subprocess.run(
        list(map(str, arguments)), cwd=cwd, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


@pytest.mark.download
@pytest.mark.torch
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_install(source, tmp_path):
    project = tmp_path / "project"
    shutil.copytree(
        ROOT, project, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    )
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=project)
        [target] = tmp_path.glob("*.whl")
        names = zipfile.ZipFile(target).namelist()
        assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"deduce"}
        assert {"deduce/py.typed", "deduce/bundled/english.LICENSE.txt"} <= set(names)
    else:
        for command in (
            "init -q",
            "add .",
            "-c user.name=test -c user.email=test@example.org commit -qm test",
        ):
            run("git", *command.split(), cwd=project)
        target = f"git+{project.as_uri()}"
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--quiet", target, cwd=tmp_path)
    shutil.rmtree(project, ignore_errors=True)

    def deduce(*arguments):
        return run(scripts / "deduce", *arguments, cwd=tmp_path)

    assert deduce("count", "fish", "fish people fish tanks") == "6\n"
    assert "(NP[children] (DT The) (NNS children))" in deduce(
        "parse", "english", "The children ate the cake.", "--heads"
    )
    assert "(NNS Owls)" in deduce("parse", "english-latent", "Owls eat mice.", "--tags", "NNS")
    assert deduce("count", "eisner", "owls hunt voles") == "7\n"
    assert deduce("count", "agreement", "which dog does she see") == "1\n"
    listed = deduce(
        "parse", "english", "I saw the man with the telescope.", "-k", 2, "--distinct", "dependencies"
    )
    assert len(listed.splitlines()) == 2
    assert deduce("chart", "fish", "people fish", "--html", "-").startswith("<!doctype html>")
    assert deduce("forest", "fish", "people fish", "--html", "page.html").startswith("2 parses")
    assert deduce("--version").startswith("deduce 0.")
    # Installing torch again would take minutes, so the new environment borrows the libraries of this one.
    [packages] = (tmp_path / "env").rglob("site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert "(VP (VBP eat) (NP (NNS mice)))" in deduce("parse", "english-neural", "Owls eat mice.")


@pytest.mark.parametrize(
    ("system", "machine", "name", "last_with_a_wheel", "first_without"),
    [("darwin", "x86_64", "numba", "0.62.1", "0.63.0"), ("win32", "ARM64", "sentencex", "0.6.1", "1.0.12")],
)
def test_no_platform_needs_a_compiler(system, machine, name, last_with_a_wheel, first_without):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    there, allowed = {"sys_platform": system, "platform_machine": machine}, SpecifierSet()
    for own in map(Requirement, project["dependencies"]):
        if own.name == name and (not own.marker or own.marker.evaluate(there)):
            allowed &= own.specifier
    assert (last_with_a_wheel in allowed, first_without in allowed) == (True, False)
