"""How a row of any sheet gives a number, an uncertain value or a condition."""
