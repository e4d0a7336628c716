"""How the true stock is fished."""
