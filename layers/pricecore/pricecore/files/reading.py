"""How a file was read, which `import`, `convert-file` and `value` always tell their user."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(slots=True)
class FileReading:
    """`columns` maps each role, such as `date`, to the heading read for it. `example` is one row as a sentence."""

    columns: dict[str, str] = field(default_factory=dict)
    timezone: str = "UTC"
    example: str | None = None
    # What was assumed, where the file did not say.
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        return {
            "columns": self.columns,
            "timezone": self.timezone,
            "example": self.example,
            "notes": self.notes,
        }

    def lines(self) -> list[str]:
        """The same for a person, as indented lines under the file's name."""
        columns = ", ".join(f"{role}: {heading}" for role, heading in self.columns.items())
        parts = [("columns", columns), ("zone", self.timezone), ("reads", self.example)]
        parts += [("note", note) for note in self.notes]
        return [f"  {label:<8} {text}" for label, text in parts if text]
