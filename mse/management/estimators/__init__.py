"""How a procedure sees the stock."""
