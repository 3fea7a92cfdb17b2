"""The web door: pages, the API and the replay hosts."""
