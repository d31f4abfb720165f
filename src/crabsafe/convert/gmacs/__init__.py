"""GMACS files."""
