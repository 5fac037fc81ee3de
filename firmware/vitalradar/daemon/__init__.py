"""The loop that runs for months: acquisition, supervision, stored state."""
