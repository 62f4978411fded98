"""Writing outputs. Every output of the package goes through here.

`claim` knows the run's inputs, and refuses a target before any work is done. After that, an `Output`
is replaced all at once, or grows as `resumable.py` describes.
"""

import contextlib
import errno
import gzip
import io
import os
import re
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import frozen

from deduce.errors import DeduceError
from deduce.files.reading import GZIP_MARK, PathLike

STANDARD_OUTPUT = "-"
_DESCRIPTOR = re.compile(r"/(?:dev|proc/\d+)/fd/(\d+)")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_LINKS = 40
_IS_WINDOWS = os.name == "nt"


class OutputClosed(Exception):
    """The reader has had enough, as `head` does."""


def escape_controls(text: str) -> str:
    """Text for a terminal, with control characters as their codes, so that a word cannot move the cursor."""
    return _CONTROLS.sub(lambda match: repr(match.group())[1:-1], text)


@contextlib.contextmanager
def writing(name: str, may_be_a_pipe: bool = False) -> Iterator[None]:
    """Turn a failure to write into a message. Windows says EINVAL of a closed pipe, but also of a bad name."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EPIPE or (
            error.errno == errno.EINVAL and _IS_WINDOWS and may_be_a_pipe and not error.filename
        ):
            raise OutputClosed from None
        raise DeduceError(f"{name}: cannot write it: {error.strerror or error}") from None


@frozen
class Output:
    name: str

    def __str__(self) -> str:
        return "standard output" if self.name == STANDARD_OUTPUT else self.name

    @property
    def descriptor(self) -> int | None:
        """The descriptor of `-`, `/dev/stdout` and so on. Opening these by name would empty a file they append to."""
        if self.name == STANDARD_OUTPUT:
            return 1
        path = os.path.abspath(self.name)
        for _ in range(_MOST_LINKS):
            path = os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
            if match := _DESCRIPTOR.fullmatch(path):
                return int(match.group(1))
            if not os.path.islink(path):
                break
            path = os.path.join(os.path.dirname(path), os.readlink(path))
        return None

    @property
    def file(self) -> Path | None:
        """The ordinary file behind any links, which need not exist yet. None for a stream, pipe or device."""
        if self.descriptor is not None or (os.path.exists(self.name) and not os.path.isfile(self.name)):
            return None
        return Path(os.path.realpath(self.name))

    @property
    def compressed(self) -> bool:
        return self.name.lower().endswith(".gz")

    def open_stream(self) -> io.FileIO:
        """Open an output that is no ordinary file."""
        if (descriptor := self.descriptor) is None:
            return io.FileIO(self.name, "w")
        sys.stdout.flush()
        return io.FileIO(descriptor, "w", closefd=False)

    def write(self, content: str | bytes) -> None:
        """Write it all at once, so that a failure leaves an earlier file as it was."""
        data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
        if self.compressed and not data.startswith(GZIP_MARK):
            data = gzip.compress(data, mtime=0)
        with writing(str(self), may_be_a_pipe=not self.file):
            if file := self.file:
                replace_file(file, data)
                return
            with self.open_stream() as stream:
                write_fully(stream, data)


@contextlib.contextmanager
def claim(outputs: Iterable[Output], inputs: Iterable[PathLike | int] = ()) -> Iterator[None]:
    """Make sure that these outputs can be written and harm no input, and keep other runs from them.

    An input is a path or a file descriptor.
    """
    read = {_identity(source) for source in inputs} - {None}
    with contextlib.ExitStack() as locks:
        files: set[Path] = set()
        for output in outputs:
            descriptor = output.descriptor
            if _identity(output.name if descriptor is None else descriptor) in read:
                raise DeduceError(f"{output}: the output would overwrite an input")
            if descriptor is None:
                _check_writable(output)
            if file := output.file:
                if _identity(partial(file)) in read:
                    raise DeduceError(
                        f"{output}: its working copy {partial(file).name} would overwrite an input"
                    )
                if file in files:
                    raise DeduceError(f"{output}: two outputs would overwrite each other")
                files.add(file)
                locks.enter_context(_locked(output, file))
        yield


def write_file(path: PathLike, content: str | bytes) -> None:
    """Claim one file, and write it."""
    with claim([output := Output(os.fspath(path))]):
        output.write(content)


def _identity(source: PathLike | int) -> tuple[int, int] | None:
    """The device and inode of an ordinary file, which all its names and links share."""
    try:
        status = os.stat(source)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _check_writable(output: Output) -> None:
    file, problem = output.file, None
    if not output.name:
        raise DeduceError("the name of the output is empty")
    if os.path.isdir(output.name) or output.name.endswith(("/", os.sep)):
        problem = "it is a folder"
    elif file and not os.path.isdir(file.parent):
        folder = file.parent if os.path.islink(output.name) else Path(output.name).parent
        problem = f"there is no folder {folder}"
    elif os.path.exists(output.name) and not os.access(output.name, os.W_OK):
        problem = "permission denied"
    elif file and not os.access(file.parent, os.W_OK):
        problem = "permission denied in its folder"
    if problem:
        raise DeduceError(f"{output}: cannot write it: {problem}")


@contextlib.contextmanager
def _locked(output: Output, file: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(hidden_sibling(file, "lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise DeduceError(f"{output}: another run is writing it") from None
    except (NotImplementedError, OSError):
        pass  # a file system without locks can still be written to
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def hidden_sibling(file: Path, purpose: str) -> Path:
    """A hidden neighbour that no one else would name, and that a treebank's folder does not take in."""
    return file.with_name(f".{file.name}.deduce-{purpose}")


def partial(file: Path) -> Path:
    """The file that keeps an output's unfinished work. It is not hidden."""
    return file.with_name(f"{file.name}.deduce-partial")


def create_like(path: Path, earlier: Path) -> io.FileIO:
    """A new, empty file with the permissions and group of the one that it replaces, if there is one."""
    status = earlier.stat() if earlier.exists() else None
    path.unlink(missing_ok=True)
    stream = io.FileIO(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600 if status else 0o666))
    if status:
        with contextlib.suppress(OSError, AttributeError):
            os.chown(path, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
        with contextlib.suppress(OSError):
            os.chmod(path, stat.S_IMODE(status.st_mode))
    return stream


def write_fully(stream: io.FileIO, data: bytes) -> None:
    if stream.isatty():
        data = escape_controls(data.decode("utf-8", "backslashreplace")).encode()
    rest = memoryview(data)
    while rest:
        rest = rest[stream.write(rest) or 0 :]


def replace_file(file: Path, data: bytes) -> None:
    temporary = hidden_sibling(file, f"{os.getpid()}-{threading.get_native_id()}")
    try:
        with create_like(temporary, file) as stream:
            write_fully(stream, data)
            os.fsync(stream.fileno())
        os.replace(temporary, file)
    finally:
        temporary.unlink(missing_ok=True)
