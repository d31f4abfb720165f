"""Size-structured crab stock assessments, from survey records to a SAFE chapter."""

__version__ = "0.1.0"
