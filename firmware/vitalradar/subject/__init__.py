"""One chest: its movement, breathing, heart and echo. It measures, and decides nothing."""
