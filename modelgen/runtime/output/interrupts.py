"""Stop between steps on Ctrl-C or SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

from modelgen.runtime.parallel import anywhere

SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def interrupts(comm: MPI.Comm) -> Iterator[Callable[[], bool]]:
    """Yields a collective test of whether a stop was asked for. A second Ctrl-C stops at once."""
    received: list[int] = []

    def note(number: int, frame: Any) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in SIGNALS if in_main}
    try:
        yield lambda: anywhere(comm, bool(received))
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
