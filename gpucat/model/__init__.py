"""A fitted model, and the functions that make and apply one. Nothing here keeps state."""
