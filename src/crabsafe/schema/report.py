"""Settings of the chapter."""

from crabsafe.schema.base import Strict


class Report(Strict):
    """The chapter."""

    authors: list[str] = []
