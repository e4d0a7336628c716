"""The ratio estimator of the catch at age, and the half-year cohort analysis that follows it."""

# Scripts that were copied from earlier releases import these from here.
from mse.population.growth import von_bertalanffy as von_bertalanffy
from mse.sampling.ratio.estimator import RatioSample as RatioSample
from mse.sampling.ratio.estimator import estimate_ratio as estimate_ratio
