"""Alarms to phones, mail and webhooks, and a heartbeat for an outside service to watch."""
