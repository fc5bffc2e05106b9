"""Every picture's shares and doubt under the strokes so far, worked out while nobody paints."""

import time
from collections.abc import Hashable, Mapping
from typing import Any

from dpseg.paint.inputs import Input

_PAUSE_SECONDS = 1.5  # After a change, so that the next stroke has the processor to itself


class Survey:
    """The session's lock guards it."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self._inputs = inputs if len(inputs) > 1 else {}
        self._found: dict[str, tuple[Hashable, dict[str, Any] | None]] = {}
        self._changed = time.monotonic()

    def postpone(self) -> None:
        self._changed = time.monotonic()

    def seconds_to_wait(self) -> float:
        return max(self._changed + _PAUSE_SECONDS - time.monotonic(), 0)

    def next_key(self, basis: Hashable) -> str | None:
        """Of a picture that is out of date: one never seen, or else the longest unseen."""
        keys = [*(key for key in self._inputs if key not in self._found), *self._found]
        return next((key for key in keys if not self._is_fresh(key, basis)), None)

    def keep(self, key: str, basis: Hashable, found: dict[str, Any] | None) -> None:
        self._found.pop(key, None)
        self._found[key] = basis, found

    def record(self, basis: Hashable) -> list[dict[str, Any]]:
        """A row for each picture that has a result, the most doubtful first."""
        rows = [
            found | {"key": key, "fresh": self._is_fresh(key, basis)}
            for key in self._inputs
            if (found := self._found.get(key, (None, None))[1])
        ]
        return sorted(rows, key=lambda row: (not row["warning"], -row["doubt"]))

    def _is_fresh(self, key: str, basis: Hashable) -> bool:
        return key in self._found and self._found[key][0] == basis
