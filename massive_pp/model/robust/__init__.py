"""The robust model, our extension of the paper: the data say how the invalid candidates behave."""
