"""Strongly connected components of a graph that is discovered as it is walked.

networkx wants the whole graph first, and takes longer to import than a toy sentence takes to parse.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
_FINISHED = float("inf")


def components(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> Iterator[list[Node]]:
    """Tarjan's algorithm without recursion: each component comes after all those that it reaches."""
    lowest: dict[Node, float] = {}
    unfinished: list[Node] = []
    path: list[tuple[Node, int, Iterator[Node]]] = []

    def enter(node: Node) -> None:
        lowest[node] = len(unfinished)
        path.append((node, len(unfinished), iter(successors(node))))
        unfinished.append(node)

    for root in roots:
        if root not in lowest:
            enter(root)
        while path:
            node, depth, remaining = path[-1]
            for successor in remaining:
                reach = lowest.get(successor)
                if reach is None:
                    enter(successor)
                    break
                if reach < lowest[node]:
                    lowest[node] = reach
            else:
                path.pop()
                if lowest[node] < depth:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    continue
                component = unfinished[depth:]
                del unfinished[depth:]
                for member in component:
                    lowest[member] = _FINISHED
                yield component


def grounded(clauses: Iterable[tuple[Node, Iterable[Node]]]) -> dict[Node, int]:
    """The nodes that can be built from nothing, lowest first, each with the index of its first clause.

    A clause is a node and the nodes that it needs. This finds a grammar's productive and nullable
    symbols, and a forest's provable items, in linear time.
    """
    heads: list[Node] = []
    missing: list[int] = []
    waiting: dict[Node, list[int]] = {}
    for index, (head, needs) in enumerate(clauses):
        heads.append(head)
        missing.append(0)
        for need in needs:
            missing[index] += 1
            waiting.setdefault(need, []).append(index)
    ready = [index for index, count in enumerate(missing) if not count]
    built: dict[Node, int] = {}
    for index in ready:
        if heads[index] not in built:
            built[heads[index]] = index
            for user in waiting.get(heads[index], ()):
                missing[user] -= 1
                if not missing[user]:
                    ready.append(user)
    return built
