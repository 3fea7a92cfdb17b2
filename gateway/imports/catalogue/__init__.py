"""The whole catalogue as one JSON document, which another home can import."""
