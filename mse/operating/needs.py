"""Needs that several tables of a scenario share."""

from mse.needs import Need

FILES = Need("a stock from files, not a life history", lambda _, use: use.model.source.has_data)
READS_INDICES = Need("an assessment or a rule that reads the indices", lambda _, use: use.reads_indices)
FITS_AGES = Need("an assessment of data at age, such as xsa", lambda _, use: use.procedure.method.fits_ages)
