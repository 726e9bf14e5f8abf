"""The sections on inspection records, their fit and its back-test."""
