"""From raw survey and observer records to model tables."""
