"""Values on a line, as every way to find cuts sees them: their sums, their summaries and the cost of a class."""
