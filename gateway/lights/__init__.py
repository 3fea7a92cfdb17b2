"""Gathers each variant's evidence from the store, and keeps its light up to date."""
