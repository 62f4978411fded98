"""Text to rules, and back. Nothing here knows the class `Grammar`."""
