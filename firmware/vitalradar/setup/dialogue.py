"""Questions on a terminal. With nobody to ask, each takes its usual answer or names its flag."""

import getpass
import select
import sys
from collections.abc import Mapping
from typing import TypeVar

from vitalradar_hal import InputError

from ..logs import printable

Choice = TypeVar("Choice")


def say(*lines: object) -> None:
    for line in lines or [""]:
        print(printable(line), flush=True)


class Dialogue:
    def __init__(self, is_attended: bool) -> None:
        self.is_attended = is_attended

    def ask(self, question: str, flag: str, usual: str | None = None) -> str:
        if not self.is_attended:
            if usual is None:
                raise InputError(f"setup needs an answer to '{question}'; pass {flag}")
            return usual
        while True:
            print(printable(question + f" [{usual}]" * bool(usual)), end=" ", flush=True)
            if not (line := sys.stdin.readline()):
                raise KeyboardInterrupt
            if line.strip() or usual is not None:
                return line.strip() or usual or ""

    def ask_secret(self, question: str) -> str:
        try:
            return getpass.getpass(f"{question} ")
        except EOFError:
            raise KeyboardInterrupt from None

    def confirm(self, question: str, usual: bool) -> bool:
        while True:
            answer = self.ask(f"{question} (y/n)", "", "y" if usual else "n").lower()
            if answer in ("y", "yes", "n", "no"):
                return answer.startswith("y")

    def choose(
        self, question: str, choices: Mapping[str, Choice], flag: str, usual: str | None = None
    ) -> Choice:
        """The answer is a choice's number, or its first word."""
        labels = list(choices)
        if self.is_attended:
            say(question, *(f"  {number}. {label}" for number, label in enumerate(labels, 1)))
        number = str(labels.index(usual) + 1) if usual else None
        while True:
            answer = self.ask("Number:" if self.is_attended else question, flag, number).lower()
            meant = [
                label
                for index, label in enumerate(labels, 1)
                if answer in (str(index), label.split()[0].rstrip(":,").lower())
            ]
            if len(meant) == 1:
                return choices[meant[0]]
            say(f"Type a number from 1 to {len(labels)}.")

    def has_pressed_enter(self) -> bool:
        if not (self.is_attended and select.select([sys.stdin], [], [], 0)[0]):
            return False
        sys.stdin.readline()
        return True
