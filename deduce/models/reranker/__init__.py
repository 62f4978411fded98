"""A linear model of whole trees, over another model's best (Collins 2000; Charniak and Johnson 2005)."""
