"""Trees: reading, writing, cleaning, heads, search and scoring."""
