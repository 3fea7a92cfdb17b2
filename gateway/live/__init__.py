"""Checks whether a work is still at its live address."""
