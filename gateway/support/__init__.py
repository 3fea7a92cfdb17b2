"""Processes, caches, errors and files: what knows nothing of art."""
