"""Registers machines, and prepares them for use."""
