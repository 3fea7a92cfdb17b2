"""Reads files that come from other systems."""
