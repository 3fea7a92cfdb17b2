"""The pages and API that everyone may use."""
