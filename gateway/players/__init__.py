"""Stand-ins for dead plug-ins."""
