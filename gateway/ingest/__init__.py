"""Containers in, files identified, references traced."""
