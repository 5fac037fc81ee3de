"""Rebuilds the chest model's weights from generated scenes alone. The daemon never imports it."""
