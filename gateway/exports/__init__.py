"""Writes works in other systems' formats. Each writer turns a `Selection` into pieces of text."""
