"""The sheets of a physical deterioration model."""

from questionnaires.sheets.values.uncertain import DISTRIBUTION, ITEM, MEAN, SCALE, SD, VALUE
from questionnaires.tables.schema import Column, Sheet

_REFINED = "Blank: refined automatically."
EACH_OPTION = (
    Column("law", "How damage grows.", choices=("paris", "de_waard_milliams")),
    Column("substeps", "The model's steps between two rows of the results. Default 1."),
    Column("built", "The time of the initial damage. Default: the start."),
    Column("target_beta", "The reliability index that the next inspection is to keep."),
    Column("system_target_beta", "The same for the system. Default: target_beta."),
    Column(
        "structure",
        "When the components' system fails. Default none.",
        choices=("none", "series", "parallel", "k_out_of_n", "daniels", "members"),
    ),
    Column("k", "For k_out_of_n: the number of failed components at which the system fails."),
    Column("time_unit", "For the report. Default year."),
    Column("damage_unit", "For the report. Default mm."),
    Column("tolerance", "The error in beta to refine down to, however long that takes."),
    Column("gigabytes", "The memory that may be used. Default 2."),
    Column("damage_cells", _REFINED),
    Column("parameter_nodes", _REFINED),
    Column("process_states", _REFINED),
    Column("hyperparameter_nodes", _REFINED),
)
"""The help and the choices of each setting of the `physical` sheet."""

PHYSICAL = Sheet(
    "physical",
    "A crack or corrosion model: its growth law, its structure and its target reliability.",
    (
        Column(
            "setting",
            "The name of the setting.",
            required=True,
            choices=tuple(option.name for option in EACH_OPTION),
        ),
        Column(
            "value",
            " ".join(f"{o.name}: {', '.join(o.choices)}." for o in EACH_OPTION if o.choices)
            + " Most others are numbers.",
        ),
    ),
)

PARAMETERS = Sheet(
    "parameters",
    "The physical model's initial and critical damage, and the parameters of its law.",
    (
        Column(
            "parameter",
            "initial, critical, a parameter of the law, a system's load or capacity, or a name of "
            "your own that another cell refers to.",
            required=True,
        ),
        Column("component", "The one component that differs. Blank: all.", refers_to="components"),
        VALUE,
        ITEM,
        DISTRIBUTION,
        MEAN,
        SD,
        SCALE,
        Column(
            "varies",
            "no (default): constant in time. autoregressive: it drifts. renewal: it is drawn "
            "afresh at random moments.",
            choices=("no", "autoregressive", "renewal"),
        ),
        Column(
            "correlation_length",
            "For one that varies: the time over which it forgets its value, as a number or a "
            "parameter's name. Blank: it is new in every step.",
        ),
        Column("around", "For one that varies: a constant parameter that is added to it."),
        Column(
            "between_components",
            "Its correlation between two components, from 0 (default) to 1 (one shared value).",
        ),
        Column("unit", "For the report."),
    ),
    quantiles=True,
)

PARAMETER_PAIRS = Sheet(
    "parameter_pairs",
    "Correlations between the parameters of one component.",
    (
        Column("first", "A parameter.", required=True, refers_to="parameters"),
        Column("second", "Another parameter.", required=True, refers_to="parameters"),
        Column("correlation", "Their product-moment correlation, from -1 to 1.", required=True),
    ),
)

COMPONENTS = Sheet(
    "components",
    "The parts or hot spots that follow the physical model. Without this sheet there is one.",
    (
        Column("component", "Its id.", required=True, aliases=("hot spot",)),
        Column("member", "For the structure 'members': the member that fails with it."),
    ),
)

CONFIGURATIONS = Sheet(
    "configurations",
    "What a structure of members bears once some have failed. A set of members that is not listed "
    "counts as the worst listed part of it.",
    (
        Column("failed", "Members joined by ';', or none for the intact structure.", required=True),
        Column("capacity", "What the structure then bears, in the unit of the parameter 'load'."),
        Column("probability", "Instead of a capacity: the probability that it then fails."),
    ),
)

_NUMBER_OR_NAME = "A number, or a parameter's name."
FINDINGS = Sheet(
    "findings",
    "What inspections and monitoring found, for the physical model.",
    (
        Column("component", "Its id. Blank if there is only one.", refers_to="components"),
        Column(
            "time", "When, as start and horizon count.", required=True, aliases=("year", "step")
        ),
        Column(
            "finding",
            "not_found, found: an inspection with a pod. size, deepest_pit: a measured value. "
            "reading: a monitored parameter. survived, failed: its state by then.",
            required=True,
            choices=("not_found", "found", "size", "deepest_pit", "reading", "survived", "failed"),
        ),
        Column("value", "The size or the reading."),
        Column("sd", f"The standard deviation of its error. {_NUMBER_OR_NAME}"),
        Column("parameter", "For a reading: what was read.", refers_to="parameters"),
        Column(
            "pod",
            "The curve of the probability of detection. exponential: 1 - exp(-damage / scale). "
            "log_logistic: 1 / (1 + (scale / damage)^shape).",
            choices=("exponential", "log_logistic"),
        ),
        Column("pod_scale", f"That curve's scale. {_NUMBER_OR_NAME}"),
        Column("pod_shape", f"The log-logistic curve's shape. {_NUMBER_OR_NAME}"),
    ),
)
