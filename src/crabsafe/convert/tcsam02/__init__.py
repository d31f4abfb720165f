"""TCSAM02 files."""
