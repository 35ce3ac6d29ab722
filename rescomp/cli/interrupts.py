"""Making sure that Ctrl-C and SIGTERM stop a run.

Python turns a signal into an exception wherever the main thread happens to be. In a finaliser or a
weak reference's callback, which h5py and every import use, that exception is printed and dropped.
In compiled code it may turn into another, which would pass for a recording's failure.
"""

import _thread
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rescomp.errors import is_interruption

_STOPS = (KeyboardInterrupt, SystemExit)
_AGAIN_SECONDS = 0.25
_MOST_SECONDS = 30  # for cleaning up; a draft that is left behind blocks nothing


@contextmanager
def insistent_signals() -> Iterator[None]:
    """Raise a signal's exception again and again, until it is being handled."""
    received = 0  # the number of the first signal
    running = True
    usual_hook = sys.unraisablehook
    main = _thread.get_ident()

    def insist(number: int) -> None:
        for _ in range(round(_MOST_SECONDS / _AGAIN_SECONDS)):
            time.sleep(_AGAIN_SECONDS)
            if hasattr(signal, "pthread_kill"):  # which also wakes a thread that waits
                signal.pthread_kill(main, number)
            else:
                _thread.interrupt_main(signal.Signals(number))
        os._exit(128 + number)

    def stop(number: int, frame: Any) -> None:
        nonlocal received
        if not received:
            received = number
            _thread.start_new_thread(insist, (number,))  # a Thread would wait for locks to start
        if running and not is_interruption(sys.exception()):
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    def report_unless_a_stop(dropped: Any) -> None:
        if dropped.exc_type not in _STOPS:
            usual_hook(dropped)

    sys.unraisablehook = report_unless_a_stop
    for number in (signal.SIGINT, signal.SIGTERM):
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    try:
        yield
    finally:
        running = False
        if received:
            raise SystemExit(128 + received)
