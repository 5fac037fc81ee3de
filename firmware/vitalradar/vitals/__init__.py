"""One chest: demodulation, motion, presence, and the two rates."""
