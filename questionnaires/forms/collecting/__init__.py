"""From the returned forms to a new study."""
