"""The covariate DBN: assets whose deterioration is linked through what acts on them."""

from dbn.network.forecasting import forecast
from dbn.network.inputs.covariate import Covariate
from dbn.network.inputs.network import Network
from dbn.network.model import CovariateDBN
from dbn.network.queries.monitoring import rank_monitoring
from dbn.network.queries.observation_effect import sensitivity
from dbn.network.queries.stock import Stock, count_stock
from dbn.network.result import Forecast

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
