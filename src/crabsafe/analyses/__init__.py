"""Analyses that change a problem and fit it again."""
