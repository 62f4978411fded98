"""The kinds of model. Each is one folder, with its model, its training and its kernels; see `kinds.py`."""
