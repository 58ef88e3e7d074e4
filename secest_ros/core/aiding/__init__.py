"""One file for each kind of correction that the filters take."""
