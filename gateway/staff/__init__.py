"""Who may change things: staff accounts and API tokens."""
