"""The methods that turn a checked model into probabilities, and the choice among them."""
