"""An output that is written bit by bit, and that a later run can go on with.

An earlier file of the same name stays where it is until there is something to write. It is then set
aside, and is dropped when the run ends or is interrupted. If the run fails, the earlier file is put
back, and the new work is kept beside it.
"""

import contextlib
import io
import os
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

from deduce.files.output import Output, create_like, hidden_sibling, partial, write_fully, writing

TAIL_SIZE = 512
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_LAST_BLOCK = b"\x03\x00"


class Mark(NamedTuple):
    """A point at which the output can be cut off, and taken up again."""

    size: int = 0
    tail: int = 0
    """The checksum of the last bytes before it."""
    text_size: int = 0
    text_checksum: int = 0
    """The checksum of all the text before it, which gzip wants at the end."""


class ResumableFile:
    def __init__(self, output: Output) -> None:
        self._output, self.file = output, output.file
        self._stream: io.FileIO | None = None
        self._deflate = zlib.compressobj(wbits=-zlib.MAX_WBITS) if output.compressed else None
        self._position = self._marked = Mark()
        self._tail = b""
        self._resumed: Path | None = None

    @property
    def begun(self) -> bool:
        return self._stream is not None

    @property
    def work(self) -> Path | None:
        """Where the work of the last run is, if anywhere."""
        files = (partial(self.file), self.file) if self.file else ()
        return next((file for file in files if file.is_file() and file.stat().st_size), None)

    def resume(self, mark: Mark) -> bool:
        """Go on from a mark of the last run's. False if its work was cut or changed since."""
        self._resumed, self._position, self._marked = self.work, mark, mark
        if self._resumed:
            with writing(str(self._output)), open(self._resumed, "rb") as stream:
                stream.seek(max(0, mark.size - TAIL_SIZE))
                self._tail = stream.read(min(mark.size, TAIL_SIZE))
        return zlib.crc32(self._tail) == mark.tail

    def write(self, data: bytes) -> None:
        size, checksum = self._position.text_size + len(data), zlib.crc32(data, self._position.text_checksum)
        self._position = self._position._replace(text_size=size, text_checksum=checksum)
        self._put(self._deflate.compress(data) if self._deflate else data)

    def mark(self) -> Mark:
        # After this flush, the compressed stream can be taken up by a new compressor, or ended.
        self._put(self._deflate.flush(zlib.Z_SYNC_FLUSH) if self._deflate else b"")
        self._marked = self._position = self._position._replace(tail=zlib.crc32(self._tail))
        return self._marked

    def keep(self) -> None:
        """End with all that was written, and drop the earlier file."""
        whole = self._marked.size + len(self._trailer())
        if self.begun or not (self.file and self._resumed == self.file and self.file.stat().st_size == whole):
            self.mark()
            self._put(self._trailer())
        self._close()
        if self.file:
            hidden_sibling(self.file, "earlier").unlink(missing_ok=True)

    def give_up(self) -> Path | None:
        """End at the last mark, and put the earlier file back. Returns where the new work is, if there is any."""
        if not (self.file and self._stream):
            self._close()
            return None
        with contextlib.suppress(OSError):
            self._stream.truncate(self._marked.size)
            self._stream.seek(self._marked.size)
            write_fully(self._stream, self._trailer())
        self._close()
        work, earlier = self.file, hidden_sibling(self.file, "earlier")
        if earlier.exists():
            work = self.file.replace(partial(self.file))
            earlier.replace(self.file)
        if not self._marked.size:
            work.unlink()
        return work if self._marked.size else None

    def _trailer(self) -> bytes:
        _, _, size, checksum = self._marked
        return _LAST_BLOCK + struct.pack("<II", checksum, size % 2**32) if self._deflate else b""

    def _put(self, data: bytes) -> None:
        with writing(str(self._output), may_be_a_pipe=not self.file):
            self._stream = self._stream or self._open()
            if self._deflate and not self._position.size:
                data = _GZIP_HEADER + data
            write_fully(self._stream, data)
        self._position = self._position._replace(size=self._position.size + len(data))
        self._tail = (self._tail + data)[-TAIL_SIZE:]

    def _open(self) -> io.FileIO:
        if not self.file:
            return self._output.open_stream()
        work, earlier = self._resumed or partial(self.file), hidden_sibling(self.file, "earlier")
        if not self._resumed:
            create_like(work, self.file).close()
        if work != self.file:
            if self.file.exists() and not earlier.exists():  # if both do, the file is a killed run's work
                os.replace(self.file, earlier)
            os.replace(work, self.file)
        stream = io.FileIO(self.file, "r+")
        stream.truncate(self._marked.size)
        stream.seek(self._marked.size)
        return stream

    def _close(self) -> None:
        if self._stream:
            self._stream.close()
