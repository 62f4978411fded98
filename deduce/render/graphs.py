"""A forest's graph as Graphviz DOT, GraphML or node-link JSON."""

import json
from html import escape
from typing import TYPE_CHECKING

from deduce import limits
from deduce.render.values import printable

if TYPE_CHECKING:
    from networkx import DiGraph

_LONGEST_LINE = 1000  # characters
_GRAPHML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def _quoted(text: str) -> str:
    """A label in DOT. Graphviz can neither read nor lay out a very long one, so that comes in lines."""
    text = printable(text)
    lines = [text[start : start + _LONGEST_LINE] for start in range(0, len(text), _LONGEST_LINE)]
    # Graphviz reads entities such as &lt; even in a plain label.
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + '\\n" + "'.join(escaped) + '"'


def dot(graph: "DiGraph") -> str:
    lines = [
        "digraph forest {",
        "  rankdir=BT;",
        f"  label={_quoted(graph.graph['sentence'])};",
        "  node [fontname=Helvetica];",
    ]
    for name, node in limits.timed(graph.nodes(data=True)):
        if node["kind"] == "item":
            style = f"shape=box, style={'bold' if node['goal'] else 'rounded'}"
        else:
            style = "shape=plain, fontsize=10, fontcolor=gray30" if node["label"] else "shape=point"
        lines.append(f"  {name} [label={_quoted(node['label'])}, {style}];")
    lines += [
        f"  {a} -> {b}{' [arrowhead=none]' if 'position' in edge else ''};"
        for a, b, edge in limits.timed(graph.edges(data=True))
    ]
    return "\n".join([*lines, "}"])


def graphml(graph: "DiGraph") -> str:
    """A graph as GraphML. networkx's writer spells booleans as Python does, which XML Schema does not allow."""
    parts = {
        "graph": [("", graph.graph)],
        "node": [(f'id="{name}"', node) for name, node in graph.nodes(data=True)],
        "edge": [(f'source="{a}" target="{b}"', edge) for a, b, edge in limits.timed(graph.edges(data=True))],
    }
    keys: dict[str, str] = {}
    lines = []
    for element, members in parts.items():
        for place, attributes in limits.timed(members):
            data = ""
            for name, value in attributes.items():
                key, kind = f"{element}-{name}", _GRAPHML_TYPES[type(value)]
                keys[key] = f'  <key id="{key}" for="{element}" attr.name="{name}" attr.type="{kind}"/>'
                text = str(value).lower() if kind == "boolean" else escape(printable(str(value)))
                data += f'<data key="{key}">{text}</data>'
            lines.append(f"    <{element} {place}>{data}</{element}>" if place else f"    {data}")
    opening = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    return "\n".join(
        [opening, *keys.values(), '  <graph edgedefault="directed">', *lines, "  </graph>", "</graphml>"]
    )


def node_link(graph: "DiGraph") -> str:
    """A graph as JSON. By default networkx reads the arcs from "links" up to version 3.5, and then from "edges"."""
    nodes = ", ".join(json.dumps({**node, "id": name}) for name, node in limits.timed(graph.nodes(data=True)))
    arcs = ", ".join(
        json.dumps({**edge, "source": a, "target": b}) for a, b, edge in limits.timed(graph.edges(data=True))
    )
    head = json.dumps({"directed": True, "multigraph": False, "graph": graph.graph})[:-1]
    return f'{head}, "nodes": [{nodes}], "edges": [{arcs}], "links": [{arcs}]}}'


FORMATS = {"dot": dot, "graphml": graphml, "node-link": node_link}
