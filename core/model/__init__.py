"""What a model is made of: its grid, aquifer, features, boundaries, time and units, and the results of its flow."""
