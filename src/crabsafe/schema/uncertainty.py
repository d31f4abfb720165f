"""Settings of the analyses that measure uncertainty."""

from crabsafe.schema.base import Strict


class UncertaintyAnalyses(Strict):
    """The analyses of uncertainty. Each runs if its key is present."""
