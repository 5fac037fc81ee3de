"""Whether one echo is only another's image in a wall. The probe and the tracks both ask this."""

# Coherence above the first is one waveform; for a much weaker echo, the second is enough.
IN_STEP, OUT_OF_STEP = 0.6, 0.3
MUCH_WEAKER = 10.0
# An echo this much weaker, where coherence can no longer be judged, is an image too.
FAINT_ECHO = 100.0


def is_image(coherence: float, weakness: float) -> bool:
    """`coherence` is the share of the echo that its source explains, and `weakness` the source's
    power over its own. A real body sways, which scrambles its long echoes, and those are weak."""
    return coherence > (OUT_OF_STEP if weakness > MUCH_WEAKER else IN_STEP)
