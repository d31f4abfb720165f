"""Other programs' files, to and from ours."""
