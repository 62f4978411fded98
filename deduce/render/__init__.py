"""Text, SVG, HTML and plots. Users' words are escaped for each format here."""
