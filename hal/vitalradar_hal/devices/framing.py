"""Cuts a stream of bytes into frames, and finds them again by a sync word after damage."""

from collections.abc import Iterator


class Framer:
    """With a `sync` word, each packet is that word and then `size` bytes."""

    def __init__(self, size: int, sync: bytes = b"") -> None:
        self._size, self._sync = size, sync
        self._held = b""
        self._skipped = 0  # bytes since the last good packet
        self._has_started = self._is_locked = False

    def push(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Yields how many packets were lost, and the contents of the whole ones after them."""
        self._held += data
        if not self._sync:
            whole = len(self._held) - len(self._held) % self._size
            contents, self._held = self._held[:whole], self._held[whole:]
            yield 0, contents
            return
        while run := self._next_run():
            length = self._size + len(self._sync)
            lost = max(round(self._skipped / length), 1) if self._skipped else 0
            yield lost * self._has_started, b"".join(run)
            self._skipped, self._has_started = 0, True

    def _next_run(self) -> list[bytes]:
        """A packet is whole if the next word follows where it should."""
        held, sync, length = self._held, self._sync, self._size + len(self._sync)
        start, run = 0, []
        while True:
            # Samples can look like the word, so finding it anew takes several in a row.
            words = 2 if self._is_locked else 4
            if start + (words - 1) * length + len(sync) > len(held):
                break
            self._is_locked = all(held.startswith(sync, start + i * length) for i in range(words))
            if self._is_locked:
                run.append(held[start + len(sync) : start + length])
                start += length
            elif run:
                break
            else:
                found = held.find(sync, start + 1)
                found = found if found > 0 else len(held) - len(sync) + 1
                self._skipped, start = self._skipped + found - start, found
        self._held = held[start:]
        return run
