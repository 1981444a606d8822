"""Default priors, one module per model, as 90% intervals in economic units."""
