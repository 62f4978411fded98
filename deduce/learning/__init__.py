"""Reweighting a grammar, and what the trainers of several kinds of model share."""
