"""The heart model: rates, rhythms and their rivals compete for one posterior."""
