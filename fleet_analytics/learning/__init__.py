"""Training and scoring against labels, for any method."""
