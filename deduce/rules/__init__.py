"""Rule sets: one short module each."""
