"""Files: reading text however it was saved, writing outputs safely, model files and the cache."""
