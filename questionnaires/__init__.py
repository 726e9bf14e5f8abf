"""Every file into and out of a workshop: studies, forms and other programs' formats."""
