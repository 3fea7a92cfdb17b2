"""Guests in use: their lifetime, screen and sound."""
