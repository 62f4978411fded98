"""Feature grammars, in NLTK's notation: an item is a category with its features over a span, and a step unifies."""
