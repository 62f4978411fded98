"""Items, the agenda loop, and hypergraphs with their algorithms. It knows nothing of grammars."""
