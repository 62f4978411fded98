"""Training a head-driven model."""
