"""What can a machine do? Specimens, and runs of them. It has no database."""
