"""What both pipelines do first: cut the stream into seconds, check them, bring them to baseband."""
