"""The benchmarks' clock: the wall's, or on a busy machine the processor's."""

import os
import time

counts_waiting = True


def now() -> float:
    """In seconds. The processor's time includes that of the child processes that have ended."""
    if counts_waiting:
        return time.perf_counter()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
