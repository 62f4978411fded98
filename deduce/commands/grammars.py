"""The commands `grammars`, `cnf`, `export` and `generate`."""

import itertools
from typing import Annotated

from deduce.commands import console
from deduce.commands.options import AsJson, GrammarOptions, Seed
from deduce.commands.signatures import Option, check_choice
from deduce.errors import DeduceError
from deduce.files import bundled
from deduce.files.output import Output
from deduce.grammar.tools.generation import generate, sample_sentences
from deduce.grammar.tools.normal_form import normal_form_steps
from deduce.model import wrap
from deduce.program import Program
from deduce.render.tables import table

OutputFile = Annotated[Output | None, Option("Write to this file.", alias="-o")]


def _write(text: str, output: Output | None) -> None:
    if output:
        output.write(text)
    else:
        console.write(text)


def grammars_command(as_json: AsJson = False) -> None:
    """List the bundled grammars and programs.

    Example: deduce grammars
    """
    rows = [(name, bundled.description(name)) for name in bundled.paths() | bundled.programs()]
    if console.is_terminal() and not as_json:
        console.line(table(["name", "what it is"], rows, console.columns(), left=[0, 1]))
        return
    for name, description in rows:
        if as_json:
            console.json_line({"name": name, "description": description})
        else:
            console.line(f"{name}\t{description}")


def cnf_command(
    options: GrammarOptions,
    steps: Annotated[bool, Option("Show the grammar after each step.")] = False,
    output: OutputFile = None,
) -> None:
    """Convert a grammar to Chomsky normal form. Every sentence keeps its total weight.

    Example: deduce cnf fish --steps
    """
    with console.progress("grammars"):
        stages = normal_form_steps(options.load())
    texts = (f"# Step {number}: {name}\n{each.to_string()}" for number, (name, each) in enumerate(stages, 1))
    _write("\n".join(texts) if steps else stages[-1][1].to_string(), output)


def export_command(
    options: GrammarOptions,
    output: OutputFile = None,
    format: Annotated[
        str, Option("text, or for a program latex, which sets its inference rules.", "NAME")
    ] = "text",
) -> None:
    """Write any grammar, a trained one too, as plain rules.

    Example: deduce export english -o english.cfg
    """
    check_choice("--format", format, ("text", "latex"))
    with console.progress("grammars"):
        if isinstance(model := options.model(), Program):
            text = model.to_latex() if format == "latex" else str(model).rstrip("\n") + "\n"
        elif format == "latex":
            raise DeduceError(f"--format latex sets the rules of a program, and {options.grammar} is none")
        else:
            text = wrap(model).as_grammar("this command").to_string()
    _write(text, output)


def generate_command(
    options: GrammarOptions,
    number: Annotated[
        int | None, Option("Stop after N sentences. On a terminal the default is 20.", "N", min=0, flag="-n")
    ] = None,
    length: Annotated[int | None, Option("Only sentences of N words.", "N", min=0)] = None,
    max_length: Annotated[int | None, Option("Only sentences of up to N words.", "N", min=0)] = None,
    sample: Annotated[int | None, Option("Draw N sentences by their weights.", "N", min=0)] = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """List a grammar's sentences, shortest first, or draw some by weight.

    Example: deduce generate fish --sample 5 --seed 1
    """
    if length is not None and max_length is not None:
        raise DeduceError("give --length or --max-length, not both")
    if sample is not None and number is not None or sample is None and seed is not None:
        raise DeduceError("--seed needs --sample N, and -n N goes with neither")
    grammar = options.load()
    if sample is None:
        sentences, most = generate(grammar, length, max_length), number
    else:
        sentences, most = sample_sentences(grammar, seed, length, max_length), sample
    capped = most is None and console.is_terminal() and length is max_length is None
    printed = 0
    for words in itertools.islice(sentences, 20 if capped else most):
        printed += 1
        if as_json:
            console.json_line({"tokens": words})
        else:
            console.line(("" if grammar.settings.get("characters") else " ").join(words))
        console.flush()
    if capped and next(sentences, None) is not None:
        console.note("these are the first 20; -n N gives more")
    elif not printed and most != 0:
        console.note("the grammar has no such sentence")
