"""The pages and API that need a log-in or a token."""
