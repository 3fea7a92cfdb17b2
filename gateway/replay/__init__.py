"""Serves works: pywb for visitors' browsers, and a proxy for guests."""
