"""The packed forest: counting, k-best, posteriors, sampling and the networkx graph."""
