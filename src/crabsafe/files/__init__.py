"""Forgiving table and config input; Parquet output with provenance."""
