"""Learning latent grammars by splitting, merging and smoothing."""
