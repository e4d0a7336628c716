"""The performance criteria, and their Monte Carlo intervals."""
