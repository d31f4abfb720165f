"""Turns a fit into the tidy tables of `schema.results`."""
