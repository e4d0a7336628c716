"""Scenarios, sweeps, parallel runs and the result store."""
