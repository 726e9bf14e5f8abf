"""Inspection records, from a study or from an agency's own table, and the study fitted to them."""
