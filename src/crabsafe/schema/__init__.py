"""What an assessment is: typed config, table layouts and units."""

FORMAT_VERSION = 1
"""Version of assessment folders and of Parquet results."""
