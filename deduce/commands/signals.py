"""Ctrl-C and SIGTERM: both unwind the run, so that it stops its workers and leaves its files in order."""

import _thread
import signal
import sys
import threading
from typing import Any

_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_BEFORE_TRYING_AGAIN = 0.05


class Interruption:
    def __init__(self) -> None:
        self.signal: int | None = None
        """The one that has come. Whatever goes wrong after it is only its doing."""
        for number in _STOPPING:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._stop)
        sys.unraisablehook = self._raise_again

    def _stop(self, number: int, frame: object) -> None:
        self.signal = number
        raise KeyboardInterrupt

    def _raise_again(self, unraisable: Any) -> None:
        """Python drops what is raised in a finaliser or a C callback, and the compiler runs many of both."""
        if self.signal is None:
            sys.__unraisablehook__(unraisable)
        elif isinstance(unraisable.exc_value, KeyboardInterrupt):
            timer = threading.Timer(_SECONDS_BEFORE_TRYING_AGAIN, _thread.interrupt_main, [self.signal])
            timer.daemon = True
            timer.start()

    def over(self) -> None:
        """The run has ended, and there is nothing left to interrupt."""
        for number in _STOPPING:
            signal.signal(number, signal.SIG_IGN)
