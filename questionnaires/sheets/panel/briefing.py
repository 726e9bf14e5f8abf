"""The `briefing` sheet: what the experts read before the questions."""

from questionnaires.tables.schema import Column, Sheet

BRIEFING = Sheet(
    "briefing",
    "Background and definitions. Every expert reads this on the questionnaire.",
    (
        Column("topic", "A short heading, such as the term that is defined."),
        Column("text", "What the experts should know. Give no realization away.", required=True),
    ),
)
