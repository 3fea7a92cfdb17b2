"""Pure functions: facts in, score and reasons out."""
