"""Every option that writes a file, against every option that reads one, as the command line defines them."""

import inspect
import os

import pytest
import typer

from deduce.commands import application
from deduce.commands.signatures import Reads
from deduce.files.output import Output
from tests.support import deduce, posix

APPLICATION = application()
COMMANDS = typer.main.get_command(APPLICATION).commands
ANNOTATIONS = {
    (command.name, name): parameter.annotation
    for command in APPLICATION.registered_commands
    for name, parameter in inspect.signature(command.callback).parameters.items()
}
CONTENT = "# whatever a user keeps\n"


def writes(command, parameter):
    return ANNOTATIONS[command, parameter.name].__origin__ in (Output, Output | None)


def reads(command, parameter):
    marks = ANNOTATIONS[command, parameter.name].__metadata__
    return next((mark for mark in marks if isinstance(mark, Reads)), None)


WRITERS = [(name, p) for name, command in COMMANDS.items() for p in command.params if writes(name, p)]
each_writer = pytest.mark.parametrize(
    ("command", "writer"), WRITERS, ids=[f"{c} {p.name}" for c, p in WRITERS]
)


def command_line(command, values):
    """These values, with a made-up one for whatever else is required."""
    arguments = [command]
    for parameter in COMMANDS[command].params:
        if value := values.get(parameter.name, parameter.required and parameter.name):
            arguments += [parameter.opts[0], value] if parameter.param_type_name == "option" else [value]
    return arguments


def test_every_option_that_names_a_file_reads_or_writes_it():
    assert {("forest", "html"), ("sweep", "plot"), ("train", "output")} <= {(c, p.name) for c, p in WRITERS}
    for name, command in COMMANDS.items():
        for parameter in command.params:
            if any(kind in (parameter.metavar or "") for kind in ("FILE", "TREEBANK", "GRAMMAR", "MODULE")):
                assert writes(name, parameter) or reads(name, parameter), (name, parameter.name)


@posix
@each_writer
def test_no_input_can_be_the_target(command, writer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.py").write_text(CONTENT)
    os.symlink("kept.py", "symbolic.png")
    os.link("kept.py", "hard.png")
    os.symlink(".", "folder")
    readers = [parameter for parameter in COMMANDS[command].params if reads(command, parameter)]
    assert readers
    for reader in readers:
        source = "kept.py" if list(reads(command, reader).files("kept.py")) else "kept.py:name"
        for target in ("kept.py", "symbolic.png", "hard.png", "folder/kept.py"):
            arguments = command_line(command, {reader.name: source, writer.name: target})
            with pytest.raises(Exception, match="would overwrite an input"):
                COMMANDS[command].main(arguments[1:], standalone_mode=False)
    result = deduce(*arguments)
    assert (result.returncode, "would overwrite an input" in result.stderr) == (2, True)
    assert (tmp_path / "kept.py").read_text() == CONTENT
    assert sorted(os.listdir()) == ["folder", "hard.png", "kept.py", "symbolic.png"]


def test_two_outputs_cannot_be_one_file(tmp_path):
    result = deduce("forest", "fish", "people fish", "-o", "page", "--html", "page", cwd=tmp_path)
    assert ("overwrite each other" in result.stderr, os.listdir(tmp_path)) == (True, [])
