"""Who, when and what: the parts of a BIDS name."""

import re
from dataclasses import dataclass
from pathlib import Path

from stimuli_gen.refusal import Refusal


@dataclass(frozen=True)
class Entities:
    """One task of one visit of one listener."""

    subject: str
    session: str
    task: str

    def __post_init__(self) -> None:
        for kind, label in vars(self).items():
            if not re.fullmatch(r"[A-Za-z0-9]{1,64}", label):
                raise Refusal(
                    f"The {kind} {label!r} can't be part of a BIDS name. "
                    "Use up to 64 letters (a to z) and digits."
                )

    @property
    def visit(self) -> str:
        return f"sub-{self.subject}_ses-{self.session}"

    @property
    def stem(self) -> str:
        return f"{self.visit}_task-{self.task}"

    @property
    def folder(self) -> Path:
        return Path(f"sub-{self.subject}", f"ses-{self.session}")

    @property
    def code(self) -> Path:
        return Path("code", self.stem)

    @property
    def scans(self) -> Path:
        return self.folder / f"{self.visit}_scans.tsv"

    def files(self, root: Path) -> dict[Path, int]:
        """The files of this task's runs in a dataset, with their run numbers."""
        found = sorted((root / self.folder).glob(f"*/{self.stem}_run-*"))
        return {
            path: int(match[1]) for path in found if (match := re.search(r"_run-(\d+)_", path.name))
        }
