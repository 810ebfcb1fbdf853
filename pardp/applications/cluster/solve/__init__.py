"""Step 3: the best classes. `in_memory` follows a route through the engines, which are the packages `by_*`."""
