"""Whether the chest breathes, at what rate, and when it pauses."""
