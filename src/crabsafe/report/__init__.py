"""Figures, tables and rendering. It reads results, never the model."""
