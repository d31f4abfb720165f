"""The parts of the chapter that come from the results. Each takes the results and a writer."""
