"""What the command line chose, for the sections that care."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Options:
    against: list[Path] = field(
        default_factory=list
    )  # a checkout of another commit, whose native engine gets rows of its own
    dynamiqs: bool = True


OPTIONS = Options()
