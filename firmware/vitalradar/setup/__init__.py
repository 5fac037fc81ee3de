"""The steps of `vitalradar setup`, from a radar in its box to a running service."""
