"""Further questions to a forecast: the stock, an observation's effect, and where to monitor."""
