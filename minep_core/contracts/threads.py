"""Ctrl-C for solvers that run in minep's worker threads, which receive no signals."""

import threading

_WORKER = threading.local()


class NeedsMainThread(Exception):
    """Unwinds work that a worker thread may not do. It is then done again outside."""


def become_worker(interrupted: threading.Event) -> None:
    """Mark this thread as a worker that must stop when `interrupted` is set."""
    _WORKER.interrupted = interrupted


def refuse_in_worker() -> None:
    """Raise `NeedsMainThread` in a worker thread."""
    if hasattr(_WORKER, "interrupted"):
        raise NeedsMainThread


def raise_if_interrupted() -> None:
    """Raise `KeyboardInterrupt` in a worker thread after Ctrl-C.

    A `thread_safe` solver calls it several times a second.
    """
    if hasattr(_WORKER, "interrupted") and _WORKER.interrupted.is_set():
        raise KeyboardInterrupt
