"""A PC that the visitor's own browser emulates."""
