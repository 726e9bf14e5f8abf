"""Would the fit have forecast the past? Scores on later records, and the choice of a model."""
