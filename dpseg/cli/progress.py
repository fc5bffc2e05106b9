"""How far the work is: a bar on a terminal, and a plain line now and then in a log."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any

LINE_SECONDS = 15.0  # Before a log's first line; each wait is half as long again as the last
_LONGEST_PAUSE = 300.0  # Seconds between lines of progress, where there is no terminal
_JUDGING_SECONDS = 3.0  # Of work, before its pace is trusted
_LONG_SECONDS = 180.0  # With more than this left, a note says what would shorten the run.


class Progress:
    """Counts steps towards a total. `say` prints a line, and `lock` guards the stream."""

    def __init__(
        self,
        total: int,
        unit: str,
        remedy: str,
        say: Callable[[str], None],
        lock: Any,
        *,
        exact: bool,
    ) -> None:
        self._total, self._unit, self._remedy, self._exact = total, unit, remedy, exact
        self._say, self._lock = say, lock
        self._done, self._k = 0, ""
        self._first: tuple[float, int] | None = None  # When the first step ended, and the count
        self._warned, self._closed = False, threading.Event()
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self.bar: Any = None
        if not self._terminal:
            threading.Thread(target=self._log, daemon=True).start()

    def advance(self, k: int | None, steps: int) -> None:
        self._done += steps
        self._k = "" if k is None else f"K={k}"
        if self._terminal:
            self._draw(steps)
        if steps and not self._warned:
            self._warn_if_long()

    def close(self) -> None:
        self._closed.set()
        if self.bar is not None:
            self.bar.close()

    def _draw(self, steps: int) -> None:
        if self.bar is None:
            from tqdm import tqdm

            tqdm.set_lock(self._lock)  # tqdm's is a semaphore, which would leak.
            unit = f" {self._unit}"
            self.bar = tqdm(total=self._total, unit=unit, postfix=self._k, leave=False, miniters=1)
        self.bar.set_postfix_str(self._k, refresh=False)
        self.bar.update(steps)

    def _warn_if_long(self) -> None:
        # The pace is taken after the first step, which may have waited for the compiler.
        began, before = self._first = self._first or (time.monotonic(), self._done)
        elapsed = time.monotonic() - began
        if elapsed < _JUDGING_SECONDS or self._done - before < 2:
            return
        left = elapsed * (self._total - self._done) / (self._done - before)
        if left > _LONG_SECONDS:
            self._warned = True
            bound = "will take about" if self._exact else "may take up to"
            self._say(f"note: this {bound} {_duration(left)}; {self._remedy}")

    def _log(self) -> None:
        began, pause = time.monotonic(), LINE_SECONDS
        while not self._closed.wait(pause):
            count = f"{self._done} of {'' if self._exact else 'at most '}{self._total} {self._unit}"
            facts = filter(None, (count, self._k))
            self._say(f"working: {', '.join(facts)} after {_duration(time.monotonic() - began)}")
            pause = min(1.5 * pause, _LONGEST_PAUSE)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
