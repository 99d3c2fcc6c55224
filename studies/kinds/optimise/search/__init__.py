"""The search of a catalogue: judging its beams, and keeping the best."""
