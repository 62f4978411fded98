"""Forests as graphs, read back by other tools."""

import json
import subprocess
from xml.etree import ElementTree

import networkx
import pytest

from deduce import Tree
from tests.support import (
    deduce,
    needs_program,
)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("options", [{}, {"edges": "links"}, {"edges": "edges"}])
def test_node_link_loads_with_any_version_s_default(options):
    data = json.loads(deduce("forest", "catalan", "a", "--format", "node-link").stdout)
    assert networkx.node_link_graph(data, **options).size() == 1


def test_graphml_spells_booleans_as_xml_does():
    text = deduce("forest", "fish", "people fish", "--format", "graphml").stdout
    assert ">true<" in text and "True" not in text and "False" not in text
    assert sum(goal for _, goal in networkx.parse_graphml(text).nodes(data="goal", default=False)) == 1


HOSTILE = ["</script>", "<b>", "&", '"', "\\", "$x_1$", "[red]", "&lt;", "名詞"]


@pytest.fixture
def hostile(saved):
    return saved("S -> " + " ".join(f"'{word}'" for word in HOSTILE)), " ".join(HOSTILE)


def svg_texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@needs_program("dot")
def test_graphviz_reads_the_words_as_text(hostile):
    dot = deduce("forest", *hostile, "--format", "dot").stdout
    assert hostile[1] in svg_texts(
        subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True).stdout
    )


def test_words_stay_text(hostile):
    assert svg_texts(deduce("parse", *hostile, "--format", "svg").stdout)[2:] == HOSTILE
    assert Tree.from_string(deduce("parse", *hostile, "--format", "indented").stdout).words() == HOSTILE
    assert deduce("parse", *hostile, "--format", "drawn").stdout.splitlines()[-1].split() == HOSTILE
    assert all(
        word in deduce("chart", *hostile, "--internal", env={"COLUMNS": "500"}).stdout
        for word in HOSTILE[-3:]
    )
    latex = deduce("parse", *hostile, "--format", "latex").stdout
    assert r"[{\&}] [{\texttt{\char34}}] [{\textbackslash{}}] [{\$x\_1\$}] [{{[}red{]}}]" in latex
    graphml = networkx.parse_graphml(deduce("forest", *hostile, "--format", "graphml").stdout)
    links = networkx.node_link_graph(
        json.loads(deduce("forest", *hostile, "--format", "node-link").stdout), edges="edges"
    )
    assert graphml.graph["sentence"] == links.graph["sentence"] == hostile[1]


@needs_program("dot")
def test_graphviz_reads_a_very_long_word(saved):
    word = "é&" * 9000
    dot = deduce("forest", saved("S -> /.+/"), word, "--format", "dot").stdout
    svg = subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True).stdout
    assert word in "".join(svg_texts(svg))
