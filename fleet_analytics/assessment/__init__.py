"""From verdicts to events, trends, ranking and advice."""
