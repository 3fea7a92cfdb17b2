"""Boots disk images."""
