"""Files: reading text however it was saved, and the one door through which every output is written."""
