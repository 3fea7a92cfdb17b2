"""Opening a home, examining the host, and the demo."""
