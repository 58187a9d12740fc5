"""Signs of life on standard error, for work that lasts."""

import sys
import threading
import time
from typing import Self

from minep_core.cli.console import console_for, note
from minep_core.markup import printable

_TERMINAL_DELAY = 1.0
_REFRESH = 0.1
_FIRST_LOG_LINE = 5.0
_LONGEST_LOG_PAUSE = 60.0


class Ticker:
    """Shows a title, the time and the latest `text` from a thread, so it never waits for the work.

    A terminal gets one line that updates in place. A log gets lines at growing intervals.
    """

    def __init__(self, title: str) -> None:
        self.title, self.text = title, ""
        self._stream, self._began = sys.stderr, time.monotonic()
        self._done = threading.Event()
        show = self._animate if self._stream.isatty() else self._log
        self._thread = threading.Thread(target=show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _line(self) -> str:
        line = f"{self.title}, {time.monotonic() - self._began:.0f} s"
        return f"{line}: {self.text}" if self.text else line

    def _log(self) -> None:
        pause = _FIRST_LOG_LINE
        while not self._done.wait(pause):
            note(self._line())
            pause = min(1.5 * pause, _LONGEST_LOG_PAUSE)

    def _animate(self) -> None:
        if self._done.wait(_TERMINAL_DELAY):
            return
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console = console_for(self._stream)
        spinner = Spinner("dots" if console.encoding.startswith("utf") else "line")
        with Live(
            spinner,
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._done.wait(_REFRESH):
                spinner.update(text=Text(printable(self._line())))
                live.refresh()
