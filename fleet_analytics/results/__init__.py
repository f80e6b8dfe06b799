"""Result stores, what is done, who may write, and model versions."""
