"""The `simulated` example's stock and records. It shares no code with the model that is fitted."""
