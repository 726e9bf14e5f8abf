"""The experts' questionnaires: their questions, writing them, and collecting them again."""
