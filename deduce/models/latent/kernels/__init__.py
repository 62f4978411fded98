"""Inside and outside over latent states, for a sentence's anchored rules and a treebank's trees alike."""
