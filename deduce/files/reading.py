"""Reading text however it was saved."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import IO, NamedTuple, cast

from deduce import limits
from deduce.errors import DeduceError, Place, warn

PathLike = str | os.PathLike[str]
Stream = io.BufferedReader | gzip.GzipFile
"""Bytes that can be peeked at."""
STANDARD_INPUT = "-"

GZIP_MARK = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ALWAYS_ALLOWED = 4 * limits.MEGABYTE
_UNDECODED = re.compile("[\udc80-\udcff]")
# Byte-order marks (also those left inside joined files), zero-width spaces and DOS's end of file.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_FILE_MARKS = re.compile("^\ufeff|\x1a+$")


class Line(NamedTuple):
    place: Place
    guessed: bool = False
    """Whether the bytes were not UTF-8, and so were read as Windows-1252."""

    @property
    def text(self) -> str:
        return self.place.text


def source_name(path: PathLike) -> str:
    return "<stdin>" if path == STANDARD_INPUT else os.fspath(path)


@contextmanager
def open_bytes(path: PathLike) -> Iterator[Stream]:
    """A file or standard input as a buffered stream, decompressed if it is gzipped."""
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(open(path, "rb"))
            stream = raw if isinstance(raw, io.BufferedReader) else io.BufferedReader(cast(io.RawIOBase, raw))
            compressed = stream.peek(2)[:2] == GZIP_MARK
            if path != STANDARD_INPUT and stream.seekable():
                _refuse_if_too_large(stream, compressed, path)
            yield stack.enter_context(_CountingGzipFile(stream)) if compressed else stream
    except EOFError:
        raise DeduceError(f"{source_name(path)}: the compressed file is damaged: it is truncated") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise DeduceError(f"{source_name(path)}: the compressed file is damaged ({error})") from None
    except OSError as error:
        raise DeduceError(f"{source_name(path)}: cannot read it: {error.strerror or error}") from None


def stream_of(data: bytes) -> Stream:
    return io.BufferedReader(io.BytesIO(data))


def _refuse_if_too_large(stream: Stream, compressed: bool, path: PathLike) -> None:
    """Refuse a file at once, and not after its lines have been worked through up to the limit."""
    size = stream.seek(0, os.SEEK_END)
    if not compressed:
        _check_size(size, path)
    elif size > 4:
        stream.seek(-4, os.SEEK_END)
        # gzip ends in its size, but a truncated file ends in anything, so a large one is unpacked to see.
        if int.from_bytes(stream.read(4), "little") > limits.FILE_SIZE.value() * limits.MEGABYTE:
            stream.seek(0)
            deque(_chunks(gzip.GzipFile(fileobj=stream), path), maxlen=0)
    stream.seek(0)


def _check_size(size: int, path: PathLike) -> None:
    limits.FILE_SIZE.check(size / limits.MEGABYTE, f"{source_name(path)}, uncompressed,")


def _chunks(stream: Stream, path: PathLike) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(limits.MEGABYTE):
        size += len(chunk)
        _check_size(size, path)
        yield chunk


class _CountingGzipFile(gzip.GzipFile):
    """A gzipped stream that knows how much of the file it has taken."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.packed_size, self._stream = 0, stream
        super().__init__(fileobj=cast(IO[bytes], SimpleNamespace(read=self._take)), mode="rb")

    def _take(self, size: int) -> bytes:
        self.packed_size += len(data := self._stream.read(size))
        return data


def read_all(stream: Stream, path: PathLike) -> bytes:
    """Read a stream in chunks, since asking for as much as the limit allows would allocate that much."""
    return b"".join(_chunks(stream, path))


def read_bounded(stream: Stream, path: PathLike) -> bytes:
    """Read a grammar or a model. Its objects take many times its text, so a tiny file must not unpack to much."""
    chunks, size = [], 0
    for chunk in _chunks(stream, path):
        chunks.append(chunk)
        if (size := size + len(chunk)) > _ALWAYS_ALLOWED and isinstance(stream, _CountingGzipFile):
            ratio = size / stream.packed_size
            limits.COMPRESSION.check(
                ratio, f"{source_name(path)}, which unpacks to {ratio:,.0f} times its size,"
            )
    return b"".join(chunks)


def read_lines(path: PathLike, encoding: str | None = None, verbatim: bool = False) -> Iterator[Line]:
    """Stream the lines of a file, or of standard input for `-`. Unless `verbatim`, invisible characters are dropped."""
    with open_bytes(path) as stream:
        yield from decode_lines(stream, path, encoding, verbatim)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A whole file exactly as it is written, with its own line ends. Only a byte-order mark is dropped."""
    with open_bytes(path) as stream:
        data = read_all(stream, path)
    source, declared = source_name(path), encoding or (None if len(data) % 2 else _wide_encoding(data[:256]))
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise DeduceError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        at = error.start if isinstance(error, UnicodeDecodeError) else 0
        place = Place(source, data.count(b"\n", 0, at) + 1)
        if declared:
            raise _undecodable(place, declared) from None
        if b"\0" in data:
            raise place.error("this is not a text file: it holds a zero byte") from None
        text = _as_windows_1252(data)
        report_guess(place, text[at : at + 20])
    return text.removeprefix("\ufeff")


def _as_windows_1252(data: bytes) -> str:
    """The five bytes that this encoding leaves out are read as in Latin-1."""
    letters = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in set(data)}
    return "".join(map(letters.__getitem__, data))


def decode_lines(
    stream: Stream, path: PathLike, encoding: str | None, verbatim: bool = False
) -> Iterator[Line]:
    source = source_name(path)
    declared = encoding or _wide_encoding(stream.peek(256)[:256])
    try:
        text = io.TextIOWrapper(stream, declared or "utf-8", errors="surrogateescape")
    except LookupError:
        raise DeduceError(f"unknown encoding {encoding!r}") from None
    longest = min(limits.LINE_SIZE.value() * limits.MEGABYTE, sys.maxsize - 1)
    largest = limits.FILE_SIZE.value() * limits.MEGABYTE
    number = size = 0
    try:
        while line := text.readline(longest + 1):
            number += 1
            size += len(line)
            if len(line) > longest:
                limits.LINE_SIZE.check(len(line) / limits.MEGABYTE, f"{source}:{number}: the line")
            if size > largest and path != STANDARD_INPUT:
                _check_size(size, path)
            yield _clean(Place(source, number, line.rstrip("\n")), declared, verbatim)
    except UnicodeError:
        raise _undecodable(Place(source, number + 1), declared) from None
    finally:
        if not stream.closed:
            text.detach()  # or collecting the wrapper would close standard input


def _undecodable(place: Place, encoding: str | None) -> DeduceError:
    return place.error(f"not valid {encoding}; name the encoding with --encoding")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return None


def _clean(place: Place, declared: str | None, verbatim: bool) -> Line:
    text = place.text
    if text.isascii() and text.isprintable():
        return Line(place)
    if "\0" in text:
        raise place.error("this is not a text file: it holds a zero byte")
    guessed = bool(_UNDECODED.search(text))
    if guessed and declared:
        raise _undecodable(place, declared)
    if guessed:
        text = _as_windows_1252(text.encode("utf-8", "surrogateescape"))
    return Line(place._replace(text=_FILE_MARKS.sub("", text) if verbatim else visible(text)), guessed)


def visible(text: str) -> str:
    """The text less its invisible characters."""
    return _INVISIBLE.sub("", text)


def string_lines(text: str, source: str = "<string>", verbatim: bool = False) -> Iterator[Line]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        yield Line(Place(source, number, _FILE_MARKS.sub("", line) if verbatim else visible(line)))


def argument_text(text: str, encoding: str | None) -> str:
    """A command's argument. If its bytes are not in the system's encoding, they are read as a file's would be."""
    if not _UNDECODED.search(text):
        return text
    lines = reporting_guesses(
        decode_lines(stream_of(os.fsencode(text)), "<argument>", encoding, verbatim=True)
    )
    return "\n".join(line.text for line in lines)


def report_guess(place: Place, text: str) -> None:
    """Say that the encoding was guessed, with the word that the guess affects."""
    word = next((word for word in text.split() if not word.isascii()), text)
    warn(f"{place}: not UTF-8, so read as Windows-1252, which gives {word}; --encoding overrides that")


def reporting_guesses(lines: Iterator[Line]) -> Iterator[Line]:
    """Pass lines through, and report the first whose encoding was guessed."""
    for line in lines:
        if line.guessed:
            report_guess(line.place, line.text)
            yield line
            break
        yield line
    yield from lines


def file_lines(path: PathLike, encoding: str | None = None, verbatim: bool = False) -> Iterator[Line]:
    """Stream a file's lines as `read_lines` does, with a warning if its encoding is guessed."""
    return reporting_guesses(read_lines(path, encoding, verbatim))


def table_lines(path: PathLike, encoding: str | None, expected: str) -> list[Line]:
    """The lines of a small file of settings, less blank ones and comments. It is an error if none is left."""
    lines = [line for line in read_lines(path, encoding) if line.text.strip()[:1] not in ("", "#")]
    if not lines:
        raise DeduceError(f"{source_name(path)}: the file is empty or all comments; expected {expected}")
    return list(reporting_guesses(iter(lines)))
