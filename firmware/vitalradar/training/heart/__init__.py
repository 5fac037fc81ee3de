"""Rebuilds the heart model's weights from generated scenes alone."""
