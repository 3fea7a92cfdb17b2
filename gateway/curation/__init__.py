"""What curators do: rate, audit, correct, and look ahead."""
