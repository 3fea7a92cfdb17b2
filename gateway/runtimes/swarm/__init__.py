"""Guests as services of a Docker Swarm, on whichever node has room."""
