"""The treebank PCFG, with parent annotation and Markovization. Its model is an ordinary `Grammar`."""
