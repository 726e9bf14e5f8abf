"""From a user's records and options to checked histories of numbers."""
