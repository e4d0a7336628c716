"""What is observed of the true stock, and with what errors."""
