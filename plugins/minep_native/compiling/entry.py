"""A kernel that Python calls. It is compiled only once its work justifies the wait."""

import math
import threading
from collections.abc import Callable
from time import thread_time
from typing import Any

from numba import config, typeof

from minep_core import SolverError
from minep_core.plugin import one_time_work
from minep_native.compiling.cache import Cache
from minep_native.compiling.interpreter import Interpreter, arrays_in

_PLAIN_SECONDS = 1.5  # for each entry in a process; compiling one takes 2 to 15
_PLAIN_BYTES = 2**20  # larger arguments foretell long work


class Entry:
    """Runs cached code if there is any, and else plain Python until its allowance is used up.

    The call that overdraws the allowance is undone and repeated in compiled code. So both ways
    take the same steps, and since neither wait is counted, time limits fall in the same places.
    """

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self._function, self._signature = function, signature
        self._lock, self._allowance = threading.Lock(), _PLAIN_SECONDS
        self._cache, self._interpreter = Cache(function), Interpreter(function)
        self._compiled: Callable[..., Any] | None = None
        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            self._compiled = self._never_compiled
        self._has_looked = False  # in the cache

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is not None:
            return self._compiled(*arguments)
        with one_time_work(), self._lock:
            self._signature = self._signature or tuple(map(typeof, arguments))
            if self._compiled is None and not self._has_looked:
                self._compiled, self._has_looked = self._cache.load(self._signature), True
            if self._compiled is None and (answer := self._interpret(arguments)):
                return answer[0]
            self._compiled = self._compiled or self._cache.build(self._signature)
        return self._compiled(*arguments)

    def compile(self) -> None:
        """Load or compile now, whatever work is to come. The signature must be known."""
        with one_time_work(), self._lock:
            self._compiled = self._compiled or self._cache.build(self._signature)

    def _never_compiled(self, *arguments: Any) -> Any:
        with self._lock:
            answer = self._interpreter.attempt(arguments, math.inf)
        if answer is None:
            raise SolverError(
                "native met a number that plain Python refuses. Unset NUMBA_DISABLE_JIT."
            )
        return answer[0]

    def _interpret(self, arguments: tuple[Any, ...]) -> tuple[Any] | None:
        if self._allowance <= 0 or sum(a.nbytes for a in arrays_in(arguments)) > _PLAIN_BYTES:
            return None
        began = thread_time()
        try:
            return self._interpreter.attempt(arguments, self._allowance)
        finally:
            self._allowance -= thread_time() - began
