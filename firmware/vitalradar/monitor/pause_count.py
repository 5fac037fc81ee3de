"""Counts the pauses in breathing, by the same clock that raises `apnea`."""

# The length from which sleep medicine counts an apnoea.
PAUSE_S = 10


class PauseCount:
    def __init__(self) -> None:
        self.count = self.longest_s = 0
        self.is_in_pause = False

    def update(self, no_breath_s: float, is_present: bool) -> None:
        if not no_breath_s:
            self.is_in_pause = False
        elif is_present and no_breath_s >= PAUSE_S:
            self.count += not self.is_in_pause
            self.is_in_pause, self.longest_s = True, max(self.longest_s, int(no_breath_s))
