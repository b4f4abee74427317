"""Files for people: the labelled copy of the input, and the report."""
