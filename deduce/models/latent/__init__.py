"""Latent grammars: a coarse grammar whose symbols are split into learnt states (Petrov and others 2006)."""
