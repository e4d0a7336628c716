"""Sensitivities, and errors propagated through an assessment to the TAC."""
