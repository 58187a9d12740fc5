"""Runs tasks inside a worker."""

import os
import pickle
import queue
import sys
import threading
from typing import Any, BinaryIO

# Thread limits hold for a whole process, and not every solver can run beside another.
_ONE_AT_A_TIME = threading.Lock()


def run_task(call: bytes) -> Any:
    """Run a pickled function on its pickled argument, with one BLAS thread."""
    from threadpoolctl import threadpool_limits

    function, argument = pickle.loads(call)
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return function(argument)


def serve() -> None:
    """Answer the parent's calls over this process's standard streams."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a model or a solver prints must not mix with the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    while True:
        try:
            answer = True, run_task(calls.get())
        except Exception as error:
            answer = False, f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        pickle.dump(answer, answers)
        answers.flush()


def _listen(requests: BinaryIO, calls: "queue.SimpleQueue[bytes]") -> None:
    """Pass calls on, and end the process with its parent, even in the middle of a task."""
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        os._exit(0)
