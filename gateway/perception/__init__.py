"""Turns a guest's screen and sound into measurements."""
