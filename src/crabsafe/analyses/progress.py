"""Progress of long steps."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
log = logging.getLogger(__name__)
_SECONDS_BETWEEN_LINES = 5


def progress(items: Sequence[Item], what: str) -> Iterator[Item]:
    """The items, with a line in the log now and then on how many are done."""
    start = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done == len(items) or now - shown > _SECONDS_BETWEEN_LINES:
            left, shown = (now - start) / done * (len(items) - done), now
            log.info("%s: %d of %d%s", what, done, len(items), f", {left:.0f} s left" * (left > 0))
