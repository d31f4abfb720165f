"""Observations: each table's rows are resolved once, then predicted and scored as arrays."""
