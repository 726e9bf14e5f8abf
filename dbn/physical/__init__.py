"""Physical deterioration as a dynamic Bayesian network: cracks, corrosion and whole structures."""

from dbn.physical.laws import de_waard_milliams, paris

__all__ = ["de_waard_milliams", "paris"]
