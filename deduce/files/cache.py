"""What is kept between runs to save time. Whatever is wrong with the cache costs only that time.

Each entry is one file, named after all that it depends on and sealed with a digest.
"""

import contextlib
import functools
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from deduce.files.output import replace_file

_SEAL_SIZE = hashlib.sha256().digest_size


@frozen
class CacheEntry:
    shelf: str
    name: str
    key: bytes
    """All that the content depends on."""

    @property
    def _path(self) -> Path | None:
        folder = _folder(self.shelf)
        return folder and folder / f"{self.name}-{hashlib.sha256(self.key).hexdigest()[:20]}"

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self.key + content).digest()

    def read(self) -> bytes | None:
        with contextlib.suppress(OSError):
            stored = path.read_bytes() if (path := self._path) else b""
            if stored[:_SEAL_SIZE] == self._seal(content := stored[_SEAL_SIZE:]):
                return content
        return None

    def write(self, content: bytes, most: int | None = None) -> None:
        """Only the `most` newest entries stay on the shelf."""
        if path := self._path:
            with contextlib.suppress(OSError):
                replace_file(path, self._seal(content) + content)
                for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-most] if most else ():
                    old.unlink()


@functools.cache
def source_digest(package: str) -> str:
    """It changes with any file in this folder of deduce."""
    paths = sorted((Path(__file__).parent.parent / package).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


@functools.cache
def _folder(shelf: str) -> Path | None:
    """The first that can be written to. None of them is the install folder, which may be read-only."""
    for base in _bases():
        with contextlib.suppress(OSError):
            folder = base / shelf
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.R_OK | os.W_OK | os.X_OK):
                return folder
    return None


def _bases() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "deduce")
    import platformdirs

    with contextlib.suppress(RuntimeError):  # there may be no home folder
        yield platformdirs.user_cache_path("deduce", appauthor=False)
    import tempfile

    with contextlib.suppress(OSError):
        # What is cached is run, so a folder that others can reach must be ours alone.
        user = os.getuid() if hasattr(os, "getuid") else 0
        shared = Path(tempfile.gettempdir(), f"deduce-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == user:
            yield shared
