"""Ways of running a guest, behind one contract."""
