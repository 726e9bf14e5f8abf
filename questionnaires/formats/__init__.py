"""The files of other programs, and tables of answers in other layouts."""
