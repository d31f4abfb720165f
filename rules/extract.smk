"""Raw records to model tables."""
