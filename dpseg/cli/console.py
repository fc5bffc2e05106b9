"""Print records on stdout, and progress, notes, warnings and errors on stderr."""

import json
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from dpseg.cli.progress import Progress
from dpseg.phrases import counted
from dpseg.runtime import compiling
from dpseg.settings import MixtureSettings

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130  # Exit codes
_ENDINGS = {
    "agreed": "; ran until the chains agreed",
    "stuck": "; stopped early, as the chains were stuck",
    "cap": "; ran to the cap on iterations",
}
_AGREEABLE = 5000  # Pixels on which --iters auto nearly always agrees
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")  # In a file's name, these would move the cursor.


class Console:
    def __init__(self, quiet: bool, as_json: bool = False) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._progress: Progress | None = None
        self._lock = threading.RLock()
        self._for_all: Sequence[str] = ()
        compiling.listen(lambda: self.say("Compiling for this machine; later runs will not wait."))

    def say(self, line: str) -> None:
        if not self._quiet:
            self._print(line, sys.stderr)

    def result(self, lines: Sequence[str]) -> None:
        """Text that is the command's answer, on stdout."""
        if not self._quiet:
            self._print("\n".join(lines), sys.stdout)

    def note(self, line: str) -> None:
        self.say(f"note: {line}")

    def note_for_all(self, lines: Sequence[str]) -> None:
        """Notes that every record will have, which are then not repeated for each."""
        self._for_all = lines
        for line in lines:
            self.note(line)

    def error(self, line: str) -> None:
        self._print(f"error: {line}", sys.stderr)

    def _print(self, line: str, stream: Any) -> None:
        with self._lock:
            bar = None if self._progress is None else self._progress.bar
            if bar is not None:
                bar.clear()
            print(_CONTROL.sub(lambda found: repr(found[0])[1:-1], line), file=stream, flush=True)
            if bar is not None and bar.n < bar.total:
                bar.refresh()

    @contextmanager
    def bar(self, total: int, unit: str, remedy: str = "", *, exact: bool = True) -> Iterator[None]:
        """Show progress towards `total`, which is only a cap unless `exact`.

        If the work proves long, a note says so and gives the `remedy`.
        """
        if not self._quiet:
            self._progress = Progress(total, unit, remedy, self.say, self._lock, exact=exact)
        try:
            yield
        finally:
            with self._lock:
                if self._progress is not None:
                    self._progress.close()
                self._progress = None

    @contextmanager
    def steps(self, total: int, unit: str) -> Iterator[Callable[[], object]]:
        """A `bar`, with the function that advances it."""
        with self.bar(max(total, 1), unit, "more --jobs or a --scheduler would shorten it"):
            self.advance(steps=0)
            yield self.advance

    def sampling(
        self, settings: MixtureSettings, size: str = "rows or columns"
    ) -> AbstractContextManager[None]:
        """A `bar` over the iterations of all the chains. `size` names what is fitted."""
        total = settings.most_iters * settings.chains
        remedy = f"fewer --iters, --chains or {size} would shorten it"
        return self.bar(total, "iterations", remedy, exact=isinstance(settings.iters, int))

    def advance(self, k: int | None = None, steps: int = 1) -> None:
        """Count work done, and show the current K. Any thread may call this."""
        with self._lock:
            if self._progress is not None:
                self._progress.advance(k, steps)

    def report(self, record: dict[str, Any]) -> None:
        """Tell of one finished input."""
        if self._as_json:
            self._print(json.dumps(record), sys.stdout)
        if record["status"] == "failed":
            self.error(record["error"])
            return
        source, k = record["input"], record["k"]
        warnings = record.get("warnings", ())
        for warning in warnings:  # They are repeated for a result that is skipped.
            self.say(f"warning: {source}: {warning}")
        if record["status"] == "ok":
            for note in record["notes"]:
                if note not in (*warnings, *self._for_all):
                    self.note(f"{source}: {note}")
            if not k["chains_agree"]:
                self.say(f"note: {source}: {_disagreement(record)}")
        ended = _ENDINGS.get(k.get("stopped"), "")
        parts = [f"K = {k['mode']} ({k['posterior'][str(k['mode'])]:.0%} of draws{ended})"]
        if rare := sum(one["rare"] for one in record.get("classes", ())):
            parts.append(counted(rare, "rare class"))
        for name in ("group", "region"):
            if count := len(record.get(f"{name}s", ())):
                parts.append(counted(count, name))
        if objects := record.get("objects"):
            parts.append(counted(objects["count"], "object"))
        if (percent := record.get("object_summary", {}).get("percent_positive")) is not None:
            parts.append(f"{percent:.1f}% positive")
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
    longer = "more --iters" if record["settings"].get("iters") == "auto" else "--iters auto"
    remedy = longer + (" or fewer --pixels" if "classes" in record else "")
    if record["k"].get("stopped") == "stuck":
        found = [int(k) for k in record["k"]["posterior"]]
        subject = (
            f"the chains are stuck in different modes, with K from {min(found)} to {max(found)}"
        )
        remedy = "another --seed"
        if "classes" in record:
            remedy = (
                f"--pixels {_fewer(record['settings'].get('pixels'))}, at which they should agree"
            )
    if record["settings"].get("split_merge") is False and not record["settings"].get("paper"):
        remedy = "--split-merge"
    details = f" ({', '.join(facts)})" if facts else ""
    return f"{subject}{details}, so read its histogram as rough; try {remedy}"


def _fewer(pixels: object) -> int:
    """A quarter as many pixels, to one figure, and no more than chains nearly always agree on."""
    quarter = min(max(pixels // 4, 1), _AGREEABLE) if isinstance(pixels, int) else _AGREEABLE
    return round(quarter, 1 - len(str(quarter)))
