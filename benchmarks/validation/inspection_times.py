"""Plans of inspection.

Each strategy's expected cost, with the error that lifecurve states, beside a simulation of 500,000
service lives of the continuous model, with its standard error. The crack follows Paris' law and was
inspected once. The pit grows at a rate that varies and rises with age, and was measured once.
"""

from benchmarks.measuring import Row
from tests.renewals import crack_case, pit_case


def measure() -> list[Row]:
    rows = []
    for name, (plan, simulate) in {"Crack": crack_case(), "Pit": pit_case()}.items():
        for strategy, cost, error in plan.strategies[["expected_cost", "error"]].itertuples():
            mean, noise = simulate(strategy, count=500_000)
            result = f"{cost:.2f} ± {error:.2f}; simulated {mean:.2f} ± {noise:.2f}"
            rows.append(Row(f"{name}: {strategy.replace('_', ' ')}", result))
    return rows
