"""What each column is: one file for each kind of evidence. `decide.py` runs them in order."""
