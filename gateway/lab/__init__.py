"""Runs the instruments of `probing` on the collection, and keeps what they find."""
