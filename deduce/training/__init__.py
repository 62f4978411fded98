"""From a treebank to a grammar."""
