"""Files of lattices."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator

from deduce.errors import DeduceError, Place
from deduce.files import reading
from deduce.text.lattice import Lattice


def located_lattices(lines: Iterable[reading.Line]) -> Iterator[tuple[Place, Lattice]]:
    """Each lattice and its place. A line is `FROM TO WORD [WEIGHT] [TAG]`, and a blank one ends a lattice."""
    places = (line.place for line in lines if not line.text.lstrip().startswith("#"))
    for is_filled, group in itertools.groupby(places, lambda place: bool(place.text.strip())):
        if is_filled:
            block = list(group)
            yield block[0], _lattice(block)


def read_lattices(path: reading.PathLike, encoding: str | None = None) -> Iterator[Lattice]:
    """Yield the lattices of a file."""
    lines = reading.file_lines(path, encoding)
    return (lattice for _, lattice in located_lattices(lines))


def _lattice(places: list[Place]) -> Lattice:
    arcs: list[tuple[object, ...]] = []
    finals: list[tuple[Hashable, float]] = []
    for place in places:
        fields = place.text.split()
        if fields[0].startswith(("VERSION=", "UTTERANCE=", "I=", "J=", "N=")):
            raise place.error("this seems to be HTK's lattice format; write each arc as FROM TO WORD WEIGHT")
        if len(fields) > 2:
            arcs.append(_arc(fields, place))
        else:
            finals.append((_node(fields[0]), _weight(fields[1], place) if fields[1:] else 1.0))
    try:
        return Lattice(arcs, dict(finals) or None)
    except DeduceError as error:
        raise type(error)(f"{places[0]}: {error}") from None


def _arc(fields: list[str], place: Place) -> tuple[object, ...]:
    start, end, word, *rest = fields
    if rest[:1] == [word] and not word.isupper() and not word[0].isdigit():
        raise place.error(
            "this seems to be an OpenFst transducer; give each word once, and a cost c as exp(-c)"
        )
    if len(rest) == 1 and rest[0][0].isalpha():
        rest.insert(0, "1")
    if len(rest) > 2:
        raise place.error("an arc is FROM TO WORD, and may go on with a weight and a tag")
    weight = [_weight(text, place) for text in rest[:1]]
    return _node(start), _node(end), word, *weight, *rest[1:]


def _node(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 20 else text


def _weight(text: str, place: Place) -> float:
    try:
        weight = float(text.replace(",", "."))
    except ValueError:
        weight = math.nan
    if weight < 0:
        raise place.error(
            f"the weight {text} is negative; if it is a log, write its exponential", place.text.rfind(text)
        )
    if not weight < math.inf:
        raise place.error(f"expected a weight such as 0.5, found {text[:40]!r}", place.text.rfind(text))
    return weight
