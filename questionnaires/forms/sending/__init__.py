"""From a study to a form for each expert."""
