"""What the command line chose, for the sections that care."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Options:
    against: list[Path] = field(default_factory=list)  # checkouts of other commits, to time beside this one
    dynamiqs: bool = True


OPTIONS = Options()
