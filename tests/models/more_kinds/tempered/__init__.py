"""A kind of model that the package does not know, as one folder."""
