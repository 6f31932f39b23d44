"""One plot for each kind of result. Each takes an optional Axes and returns the Axes on which it drew."""
