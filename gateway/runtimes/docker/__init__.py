"""Runs browsers from container images."""
