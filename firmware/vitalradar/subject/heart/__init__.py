"""Single heartbeats, and the rate that they give."""
