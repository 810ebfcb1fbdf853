"""One package for each problem of the paper."""
