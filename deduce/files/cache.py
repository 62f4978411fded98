"""What is kept between runs to save time. Whatever is wrong with the cache costs only that time.

Each entry is one file, named after all that it depends on, with a checksum against damage. Compiled
code is run as it is found, so the cache must be the user's own and closed to others.
"""

import contextlib
import functools
import hashlib
import logging
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from deduce.files.output import replace_file

_CHECKSUM_SIZE = hashlib.sha256().digest_size


@frozen
class CacheEntry:
    section: str
    name: str
    key: bytes
    """All that the content depends on."""

    @property
    def _path(self) -> Path | None:
        folder = _folder(self.section)
        return folder and folder / f"{self.name}-{hashlib.sha256(self.key).hexdigest()[:20]}"

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self.key + content).digest()

    def read(self) -> bytes | None:
        with contextlib.suppress(OSError):
            stored = path.read_bytes() if (path := self._path) and _is_private(path) else b""
            if stored[:_CHECKSUM_SIZE] == self._checksum(content := stored[_CHECKSUM_SIZE:]):
                return content
        return None

    def write(self, content: bytes, most: int | None = None) -> None:
        """Store the entry. Only the `most` newest of its section stay."""
        if path := self._path:
            with contextlib.suppress(OSError):
                path.unlink(missing_ok=True)  # or the new file would take over its owner and permissions
                replace_file(path, self._checksum(content) + content)
                path.chmod(0o600)
                for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-most] if most else ():
                    old.unlink()


def has_entries(section: str, name: str) -> bool:
    """Whether there is an entry of this name, under any key."""
    return bool((folder := _folder(section)) and any(folder.glob(f"{name}-*")))


@functools.cache
def source_digest(package: str) -> str:
    """A digest that changes with any file in a folder. A relative one is in the package."""
    paths = sorted((Path(__file__).parent.parent / package).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


@functools.cache
def _folder(section: str) -> Path | None:
    """The first cache folder that is safe and writable. It is never the install folder, which may be read-only."""
    for base in _bases():
        with contextlib.suppress(OSError):
            folder = Path(os.path.realpath(base), section)
            if exposed := _make_private(folder):
                _warn_unused(base, exposed)
            elif os.access(folder, os.R_OK | os.W_OK | os.X_OK):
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

    yield Path(tempfile.gettempdir(), f"deduce-{os.getuid()}" if os.name == "posix" else "deduce")


def _make_private(folder: Path) -> Path | None:
    """Make a section's folder. Returns instead the first folder on the way to it that others could tamper with."""
    if os.name != "posix":  # there the user's profile is what others cannot write to
        if not folder.is_relative_to(os.path.realpath(os.path.expanduser("~"))):
            return folder.parent
        folder.mkdir(parents=True, exist_ok=True)
        return None
    for path in [*reversed(folder.parents), folder]:
        if not os.path.lexists(path):
            path.mkdir(0o700, exist_ok=True)
        is_safe = _is_private(path) if path in (folder.parent, folder) else _protects_its_entries(path)
        if not is_safe:
            return path
    return None


def _is_private(path: Path) -> bool:
    """Whether a file is the user's, and no one else can write to it."""
    status = path.lstat()
    return os.name != "posix" or (status.st_uid == os.getuid() and not _others_can_write(status))


def _protects_its_entries(folder: Path) -> bool:
    """Whether no other user can replace the user's files in a folder. The sticky bit sees to that in /tmp."""
    status = folder.lstat()
    is_closed = bool(status.st_mode & stat.S_ISVTX) or not _others_can_write(status)
    return is_closed and status.st_uid in (os.getuid(), os.stat("/").st_uid)


def _others_can_write(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH or stat.S_ISLNK(status.st_mode):
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_personal_group(status.st_gid)


def _is_personal_group(number: int) -> bool:
    """Whether a group is the user's alone. Many systems make one, and let it write to all the user's files."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return False
    return number != 0 and group.gr_name == user and {*group.gr_mem} <= {user}


@functools.cache
def _warn_unused(base: Path, exposed: Path) -> None:
    logging.getLogger("deduce").warning(
        f"the cache in {base} is not used, since other users can change {exposed}"
    )
