"""Operations on the whole collection: machines, variants, scores, and what the doors show."""
