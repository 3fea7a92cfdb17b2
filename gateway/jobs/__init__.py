"""Queues probes and rehearsals, runs them, and keeps what they find."""
