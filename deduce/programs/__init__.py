"""The notation of rule programs: reading, checking and planning. It knows nothing of grammars or backends."""
