"""The scikit-learn shell: it keeps the state, and calls the core for all the work."""
