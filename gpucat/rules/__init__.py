"""Each algorithm, as a rule from counts to a cost table. Rules know nothing of rows."""
