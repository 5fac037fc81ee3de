"""Wrappers of the pipeline's stages in C. They are internal, and change with the models.

The headers in `native/stages/` say what each array holds. An object serves one thread at a time.
"""
