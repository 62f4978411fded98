"""Shortening the wait for kernels that have never been compiled. Importing this does not load numba."""

import atexit
import contextlib
import functools
import os
import sys

from deduce.files.cache import has_entries, source_digest


@functools.cache
def was_compiled(kernel: str) -> bool:
    """Whether the cache had a kernel of this name when this process first asked."""
    return has_entries(source_digest("backends"), kernel)


@functools.cache
def compile_on_another_core(module: str, kernel: str) -> None:
    """Run a module in a second process, to fill the cache with some kernels while this one compiles others.

    Only a main process does so, and only if `kernel` has never been compiled. A failure costs only time.
    """
    if was_compiled(kernel) or (os.cpu_count() or 1) < 2 or not sys.executable:
        return
    import multiprocessing
    import subprocess

    if multiprocessing.parent_process():
        return
    quiet = subprocess.DEVNULL
    # With -P, nothing is imported from the current folder unless this process would do that too.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with contextlib.suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", module], stdin=quiet, stdout=quiet, stderr=quiet, env=environment
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)
