"""What the models of all packages share: errors, uncertain values and sampling."""
