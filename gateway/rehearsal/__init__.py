"""What does this work do on that machine? It has no database."""
