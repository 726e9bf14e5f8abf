"""One invented panel in every layout of answers, and as three survey programs export it."""

import json

ITEMS, EXPERTS = ("Depth", "Loss"), ("A", "B", "C")
QUANTILES = {
    ("A", "Depth"): [9.0, 18.0, 31.5],
    ("A", "Loss"): [30.0, 39.0, 48.0],
    ("B", "Depth"): [10.5, 15.0, 25.5],
    ("B", "Loss"): [22.0, 40.0, 58.0],
    ("C", "Depth"): [12.0, 20.25, 24.0],
    ("C", "Loss"): [33.0, 44.0, 55.0],
}
STEPS = {  # Lowest, highest, best and confidence, worked back from the quantiles by hand.
    ("A", "Depth"): [10.0, 30.0, 18.0, 80.0],
    ("A", "Loss"): [34.0, 44.0, 39.0, 50.0],
    ("B", "Depth"): [12.0, 22.0, 15.0, 60.0],
    ("B", "Loss"): [20.0, 60.0, 40.0, 100.0],
    ("C", "Depth"): [12.0, 24.0, 20.25, 90.0],
    ("C", "Loss"): [33.0, 55.0, 44.0, 90.0],
}
TRUTH = {"Depth": 20.0, "Loss": 41.0}
LEVELS = (5, 50, 95)


def titles(pattern, parts=LEVELS):
    return [pattern.format(item=item, p=part) for item in ITEMS for part in parts]


def cells(expert, answers=QUANTILES):
    return [value for item in ITEMS for value in answers[expert, item]]


def qualtrics(with_imports=True):
    columns = {
        "StartDate": ("Start Date", "2024-03-01 10:00:00"),
        "EndDate": ("End Date", "2024-03-01 10:20:00"),
        "Status": ("Response Type", 0.0),
        "IPAddress": ("IP Address", "192.0.2.1"),
        "Progress": ("Progress", 100.0),
        "Duration (in seconds)": ("Duration (in seconds)", 1200.0),
        "Finished": ("Finished", 1.0),
        "RecordedDate": ("Recorded Date", "2024-03-01 10:20:01"),
        "ResponseId": ("Response ID", "R_{}"),
        "RecipientLastName": ("Recipient Last Name", ""),
        "RecipientFirstName": ("Recipient First Name", ""),
        "RecipientEmail": ("Recipient Email", ""),
        "ExternalReference": ("External Data Reference", ""),
        "LocationLatitude": ("Location Latitude", 52.01),
        "LocationLongitude": ("Location Longitude", 4.36),
        "DistributionChannel": ("Distribution Channel", "anonymous"),
        "UserLanguage": ("User Language", "EN"),
        "Q1": ("What is your name?", "{}"),
    }
    codes = [*columns, *(f"Q{number}_{field}" for number in (5, 50) for field in (1, 2, 3))]
    questions = [text for text, _ in columns.values()] + titles("{item} - {p}th percentile")
    imports = [[json.dumps({"ImportId": code}) for code in codes]] if with_imports else []
    rows = [
        [x.format(expert) if isinstance(x, str) else x for _, x in columns.values()] + cells(expert)
        for expert in EXPERTS
    ]
    return [codes, questions, *imports, *rows]


def google(names=EXPERTS):
    header = ["Timestamp", "Username", "Your name", *titles("{item} [{p}%]"), "Any remarks?"]
    return [header] + [
        [f"2024/03/0{n} 9:05:11 AM GMT+1", f"user{n}@example.org", name, *cells(expert), ""]
        for n, (expert, name) in enumerate(zip(EXPERTS, names, strict=True), 1)
    ]


def microsoft():
    """An anonymous form, in which a question asks for the name."""
    header = ["ID", "Start time", "Completion time", "Email", "Name", "Last modified time", "Name2"]
    header += titles("What is your {p}th percentile for {item}?\n")
    return [header] + [
        [
            float(n),
            "3/1/24 10:00:00",
            "3/1/24 10:20:00",
            "anonymous",
            "",
            "",
            x,
            *map(str, cells(x)),
        ]
        for n, x in enumerate(EXPERTS, 1)
    ]


_LONG = [[*key, *values] for key, values in QUANTILES.items()]
_WIDE = [[expert, *cells(expert)] for expert in EXPERTS]
_WIDE_STEPS = [[expert, *cells(expert, STEPS)] for expert in EXPERTS]
_FIELDS = titles("{item}: your {p}th percentile")
_ASKED = (
    "Realistically, what do you think the lowest plausible value will be?",
    "Realistically, what do you think the highest plausible value will be?",
    "Realistically, what is your best guess?",
    "How confident are you that your interval, from lowest to highest, holds the truth?",
)

LAYOUTS = {
    "long": (
        [0],
        [["expert", "item", "5%", "50%", "95%", "realization", "scale", "lower", "upper"]]
        + [[*row, TRUTH[row[1]], "log", 1.0, 99.0] for row in _LONG],
    ),
    "rounds": (
        [0],
        [["round", "expert", "item", "5%", "50%", "95%"], [1.0, "A", "Loss", 1.0, 2.0, 3.0]]
        + [[2.0, *row] for row in _LONG],
    ),
    "wide": (
        [0],
        [["expert", *titles("{item} {p}%")], *_WIDE, ["realization", "", 20.0, "", "", 41.0, ""]],
    ),
    "two header rows": (
        [0, 1],
        [["expert", "Depth", "", "", "Loss", "", ""], ["", *["5%", "50%", "95%"] * 2], *_WIDE],
    ),
    "a row an item": (
        [0],
        [["item", "realization", *(f"{x} P{p}" for x in EXPERTS for p in LEVELS)]]
        + [[i, TRUTH[i], *(v for x in EXPERTS for v in QUANTILES[x, i])] for i in ITEMS],
    ),
    "a row a quantile": (
        [0],
        [["expert", "item", "quantile", "value", "realization"]]
        + [
            [*key, f"{p}%", value, TRUTH[key[1]]]
            for key, values in QUANTILES.items()
            for p, value in zip(LEVELS, values, strict=True)
        ],
    ),
    "four steps": (
        [0],
        [["expert", "item", "Lower", "Upper", "Best guess", "Confidence (%)"]]
        + [[*key, *values] for key, values in STEPS.items()],
    ),
    "four steps, wide": (
        [0],
        [["name", *titles("{item}_{p}", ("min", "max", "best", "conf"))], *_WIDE_STEPS],
    ),
    "four steps, as sentences": ([0], [["name", *titles("{item} - {p}", _ASKED)], *_WIDE_STEPS]),
    "four steps, two header rows": (
        [0, 1],
        [
            ["expert", "Depth", "", "", "", "Loss", "", "", ""],
            ["", *["lowest", "highest", "best", "confidence"] * 2],
            *_WIDE_STEPS,
        ],
    ),
    "wide, with true values": (
        [0],
        [["expert", *titles("{item} {p}%"), "Depth realization", "Loss true value"]]
        + [[*row, *TRUTH.values()] for row in _WIDE],
    ),
    "numbered fields": (
        [0],
        [["name", *(f"{n}. {title}" for n, title in enumerate(_FIELDS, 1))], *_WIDE],
    ),
    "a quiz": (
        [0],
        [["name", *titles("{item} {p}%"), *titles("Points - {item} {p}%"), "Loss 5% [Score]"]]
        + [[*row, *[0.0] * 6, "-- / 0"] for row in _WIDE],
    ),
    "Qualtrics": ([0, 1], qualtrics()),
    "Qualtrics as a workbook": ([0, 1], qualtrics(with_imports=False)),
    "Google Forms": ([0], google()),
    "Microsoft Forms": ([0], microsoft()),
}
"""By name: the rows of the header, and all the rows."""
