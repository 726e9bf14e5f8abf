"""The covariate DBN: assets whose deterioration is linked through what acts on them."""

from dbn.network.covariate import Covariate
from dbn.network.inference import forecast
from dbn.network.model import CovariateDBN
from dbn.network.monitoring import rank_monitoring
from dbn.network.network import Network
from dbn.network.result import Forecast
from dbn.network.stock import Stock, count_stock
from dbn.network.what_if import sensitivity

__all__ = [
    "Covariate",
    "CovariateDBN",
    "Forecast",
    "Network",
    "Stock",
    "count_stock",
    "forecast",
    "rank_monitoring",
    "sensitivity",
]
