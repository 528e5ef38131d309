"""SIGINT and SIGTERM unwind the stack, so that temporary files go and workers stop.

A handler's exception can be lost: in a finaliser or a weak reference's callback, or in a library that catches all.
So it is raised again and again, until it is seen to be on its way out.
"""

import atexit
import signal
import sys
from types import FrameType
from typing import Any

from adaptpce.common.ledger import LEDGER

AGAIN_AFTER = 0.02  # seconds


class Signalled(BaseException):
    pass


class Signals:
    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._armed = True
        self._heeded = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is not signal.SIG_IGN]

    def heed(self) -> None:
        atexit.register(self._end_by_signal)  # registered first, so it runs after the libraries have tidied up
        sys.unraisablehook = _unless_signalled
        for number in self._heeded:
            signal.signal(number, self._receive)

    def disarm(self) -> None:
        """There is no more to unwind."""
        self._armed = False
        if hasattr(signal, "setitimer") and self.received:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or signal.Signals(number)
        signal.signal(number, signal.SIG_DFL)  # a second one ends the job at once
        if hasattr(signal, "setitimer") and self._armed:
            signal.signal(signal.SIGALRM, self._unwind)
            signal.setitimer(signal.ITIMER_REAL, AGAIN_AFTER, AGAIN_AFTER)
        self._unwind()

    def _unwind(self, *arguments: object) -> None:
        error = sys.exception()
        while error is not None and not isinstance(error, Signalled):
            error = error.__context__
        if self._armed and error is None and not LEDGER.switching:
            raise Signalled

    def _end_by_signal(self) -> None:
        """A shell must see that the signal ended the job, or its script would go on."""
        if self.received:
            signal.raise_signal(self.received)
        for number in self._heeded:
            signal.signal(number, signal.SIG_DFL)


def _unless_signalled(lost: Any) -> None:
    if not isinstance(lost.exc_value, Signalled):
        sys.__unraisablehook__(lost)
