"""Advice with its uncertainty: the posterior, projections, profiles and self-tests."""
