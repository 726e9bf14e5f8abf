"""Writing a new study, with its guide, help and drop-downs."""
