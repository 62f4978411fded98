"""A forest's graph as Graphviz DOT, GraphML or node-link JSON."""

import json
from typing import Any

from deduce.render.values import printable


def _quoted(text: str) -> str:
    # Graphviz reads entities such as &lt; even in a plain label.
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def dot(graph: Any) -> str:
    lines = [
        "digraph forest {",
        "  rankdir=BT;",
        f"  label={_quoted(graph.graph['sentence'])};",
        "  node [fontname=Helvetica];",
    ]
    for name, node in graph.nodes(data=True):
        if node["kind"] == "item":
            style = f"shape=box, style={'bold' if node['goal'] else 'rounded'}"
        else:
            style = "shape=plain, fontsize=10, fontcolor=gray30" if node["label"] else "shape=point"
        lines.append(f"  {name} [label={_quoted(node['label'])}, {style}];")
    lines += [
        f"  {a} -> {b}{' [arrowhead=none]' * ('position' in edge)};" for a, b, edge in graph.edges(data=True)
    ]
    return "\n".join([*lines, "}"])


def graphml(graph: Any) -> str:
    import networkx

    safe = graph.copy()
    for attributes in [safe.graph, *(node for _, node in safe.nodes(data=True))]:
        attributes.update(
            {key: printable(value) for key, value in attributes.items() if isinstance(value, str)}
        )
    return "\n".join(networkx.generate_graphml(safe))


def node_link(graph: Any) -> str:
    import networkx

    return json.dumps(networkx.node_link_data(graph, edges="edges"))


FORMATS = {"dot": dot, "graphml": graphml, "node-link": node_link}
