"""Writes records and their rights."""
