"""Learning the weights of a grammar's rules: by EM, as a CRF, or with the perceptron."""
