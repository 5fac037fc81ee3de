"""The topics that a broker will not take, and when to try each again."""

import time
from dataclasses import dataclass

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 16.0
# Some brokers refuse by hanging up, so each try at such a topic costs the connection.
HANG_UP_FACTOR = 4
HUNG_UP = "it hangs up or gives no answer"


@dataclass(frozen=True)
class Refusal:
    reason: str | None
    """None after one lost connection, which may have had any cause."""
    count: int
    retry_at: float


class Refusals:
    """One thread writes, and any may read."""

    def __init__(self, base: str) -> None:
        self._base = base
        self._topics: dict[str, Refusal] = {}

    def __contains__(self, topic: str) -> bool:
        return topic in self._topics

    def is_held(self, topic: str) -> bool:
        refusal = self._topics.get(topic)
        return bool(refusal and refusal.retry_at > time.monotonic())

    def note(self, topic: str, reason: str | None) -> None:
        """The answer to a message: None, or why it was refused."""
        before = self._topics.get(topic)
        if reason is None:
            self._topics.pop(topic, None)
        elif reason == HUNG_UP and not before:
            self._topics[topic] = Refusal(None, 0, 0)
        else:
            count = before.count if before else 0
            wait_s = min(FIRST_RETRY_S * 2 ** min(count, 10), LONGEST_RETRY_S)
            wait_s *= HANG_UP_FACTOR if reason == HUNG_UP else 1
            self._topics[topic] = Refusal(reason, count + 1, time.monotonic() + wait_s)

    def describe(self) -> str | None:
        names: dict[str, dict[str, None]] = {}
        for topic, refusal in self._topics.copy().items():
            if refusal.reason:
                is_own = topic.startswith(self._base)
                name = topic.removeprefix(self._base) if is_own else "Home Assistant's discovery"
                names.setdefault(refusal.reason, {})[name] = None
        parts = [f"{', '.join(own)} ({reason})" for reason, own in names.items()]
        return (
            f"the broker refuses {' and '.join(parts)}; check its ACL and limits" if parts else None
        )
