"""How the true stock lives: its future biology, predation and recruitment."""
