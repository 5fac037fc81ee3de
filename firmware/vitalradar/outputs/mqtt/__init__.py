"""Events to a broker, and commands from it."""
