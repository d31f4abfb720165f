"""Where an assessment's tables come from."""

from crabsafe.schema.base import Strict


class Sources(Strict):
    """The model tables. By default each is the file in `data/` that bears its name."""
