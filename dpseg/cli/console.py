"""What the user sees: records on stdout; progress, notes and errors on stderr."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dpseg.runtime import compiling


class Console:
    def __init__(self, quiet: bool, as_json: bool = False) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._bar: Any = None
        self._planned: tuple[int, str] | None = None
        self._lock = threading.RLock()
        compiling.listen(lambda: self.say("Compiling for this machine; later runs will not wait."))

    def say(self, line: str) -> None:
        if not self._quiet:
            self._print(line, sys.stderr)

    def error(self, line: str) -> None:
        self._print(f"error: {line}", sys.stderr)

    def _print(self, line: str, stream: Any) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            print(line, file=stream, flush=True)
            if self._bar is not None and self._bar.n < self._bar.total:
                self._bar.refresh()

    @contextmanager
    def bar(self, total: int, unit: str) -> Iterator[None]:
        """A progress bar, which appears with the first `advance`."""
        self._planned = None if self._quiet else (total, unit)
        try:
            yield
        finally:
            with self._lock:
                if self._bar is not None:
                    self._bar.close()
                self._bar = self._planned = None

    def advance(self, k: int | None = None, steps: int = 1) -> None:
        """Count work done, and show the current K. Any thread may call this."""
        with self._lock:
            if self._planned is None:
                return
            postfix = "" if k is None else f"K={k}"
            if self._bar is None:
                from tqdm import tqdm

                tqdm.set_lock(self._lock)  # Its own is a semaphore, which an abrupt exit leaks.
                total, unit = self._planned
                pause = 0.1 if sys.stderr.isatty() else 1.0  # A log file keeps every redraw.
                self._bar = tqdm(
                    total=total,
                    unit=unit,
                    postfix=postfix,
                    leave=False,
                    mininterval=pause,
                    miniters=1,
                )
            self._bar.set_postfix_str(postfix, refresh=False)
            self._bar.update(steps)

    def report(self, record: dict[str, Any]) -> None:
        """Tell of one finished input."""
        if self._as_json:
            self._print(json.dumps(record), sys.stdout)
        if record["status"] == "failed":
            self.error(record["error"])
            return
        source, k = record["input"], record["k"]
        if record["status"] == "ok":
            for note in record["notes"]:
                self.say(f"note: {source}: {note}")
            if not k["chains_agree"]:
                self.say(f"note: {source}: {_disagreement(record)}")
        parts = [f"K = {k['mode']} ({k['posterior'][str(k['mode'])]:.0%} of draws)"]
        if rare := sum(one["rare"] for one in record.get("classes", ())):
            parts.append(f"{rare} rare class{'es' * (rare > 1)}")
        if regions := len(record.get("regions", ())):
            parts.append(f"{regions} region{'s' * (regions > 1)}")
        verb = "results in" if record["status"] == "ok" else "skipped, already in"
        self.say(
            f"{source}: {', '.join(parts)}; {verb} {Path(record['outputs']['summary']).parent}"
        )


def _disagreement(record: dict[str, Any]) -> str:
    means, rhat = record["k"]["chain_means"], record["k"]["rhat"]
    facts = [f"R-hat {rhat:.2f}"] if rhat else []
    if len(means) > 1:
        facts.append(f"means {min(means):.1f} to {max(means):.1f}")
    subject = "the chains disagree on K" if len(means) > 1 else "K has not settled"
    remedy = "more --iters" + (" or fewer --pixels" if "classes" in record else "")
    if record["settings"].get("split_merge") is False and not record["settings"].get("paper"):
        remedy = "--split-merge"
    details = f" ({', '.join(facts)})" if facts else ""
    return f"{subject}{details}, so read its histogram as rough; try {remedy}"
