"""Training a neural model on the likelihood of whole trees."""
