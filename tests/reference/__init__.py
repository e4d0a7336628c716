"""The operating model and the procedures in plain NumPy and SciPy, one replicate at a time.

It is slow on purpose and imports nothing from the engine, so that the two can check each other.
Tables are on (year, age), and settings are the plain dictionaries of `Scenario.model_dump()`.
"""
