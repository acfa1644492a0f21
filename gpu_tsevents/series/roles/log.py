"""What was chosen and dropped in reading, added up over files and pieces of files."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...text import counted

_MOST_CHOICES = 5
"""Convention: so many choices, and so many warnings, are shown."""
_MOST_REMARKS = 10
"""Convention: so many remarks are shown."""


@dataclass
class Log:
    choices: Counter[str] = field(default_factory=Counter)
    """How many files were read in each way."""
    dropped: Counter[str] = field(default_factory=Counter)
    """How many points were dropped for each reason."""
    remarks: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    """The input warnings, each with its first file. Checkpoints store it under this name."""

    def choose(self, choice: str) -> None:
        self.choices[choice] += 1

    def drop(self, reason: str, count: int | np.integer) -> None:
        if count:
            self.dropped[reason] += int(count)

    def remark(self, text: str) -> None:
        self.remarks[text] = None

    def warn(self, file: str, texts: Iterable[str]) -> None:
        for text in texts:
            self.doubts.setdefault(text, file)

    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{file}: {text}" for text, file in self.doubts.items())[:_MOST_CHOICES]

    @classmethod
    def from_json(cls, fields: dict[str, dict]) -> "Log":
        counts = Counter(fields["choices"]), Counter(fields["dropped"])
        return cls(*counts, fields["remarks"], fields.get("doubts", {}))

    def update(self, other: "Log") -> None:
        self.choices.update(other.choices)
        self.dropped.update(other.dropped)
        self.remarks.update(other.remarks)
        for text, file in other.doubts.items():
            self.doubts.setdefault(text, file)

    def notes(self) -> tuple[str, ...]:
        several = self.choices.total() > 1
        lines = [
            f"Chose {choice}" + (f" in {counted(count, 'file')}" if several else "")
            for choice, count in self.choices.most_common(_MOST_CHOICES)
        ]
        if len(self.choices) > _MOST_CHOICES:
            lines.append(f"Chose {len(self.choices) - _MOST_CHOICES:,} more layouts in other files")
        if self.dropped:
            lines.append(f"Dropped {self.drops()}")
        return (*lines, *list(self.remarks)[:_MOST_REMARKS])

    def drops(self) -> str:
        reasons = ", ".join(f"{n:,} {reason}" for reason, n in sorted(self.dropped.items()))
        return f"{counted(self.dropped.total(), 'point')}: {reasons}"


def listed(names: Iterable[object], most: int = 6) -> str:
    texts = [f"{name!s:.60}" for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
