"""Fixity, backup and restore. All of it blocks."""
