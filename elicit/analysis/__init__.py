"""How far a scored panel can be trusted, and where its experts differ."""
