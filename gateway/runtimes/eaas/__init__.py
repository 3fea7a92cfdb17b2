"""Runs environments on an Emulation-as-a-Service server."""
