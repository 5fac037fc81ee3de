"""The chest model: each second, is this a living chest, and at what rate does it breathe?"""
