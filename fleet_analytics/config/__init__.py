"""What users write by hand: fleet.yaml, job files, labels and maintenance."""
