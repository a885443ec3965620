"""The note in a folder that says that it shares a Prefect server with other diseases.

`serve` writes the note. Every run of the folder reads it, also a run that is started by hand. All
runs of a disease therefore appear in the shared UI, under the name of that disease.
"""

import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from epiforecast.store.files import atomic_file, store_path


@dataclass(frozen=True)
class SharedServer:
    disease: str
    home: Path  # Prefect's home folder

    def save(self, directory: Path) -> None:
        note = {"folder": str(directory.resolve()), "disease": self.disease, "home": str(self.home)}
        with atomic_file(_note_path(directory)) as draft:
            draft.write_text(json.dumps(note), encoding="utf-8")


def shared_server_of(directory: Path) -> SharedServer | None:
    """None also if the folder was copied or moved, or if Prefect's home is no longer writable."""
    try:
        note = json.loads(_note_path(directory).read_text(encoding="utf-8"))
        is_valid = note["folder"] == str(directory.resolve()) and os.access(note["home"], os.W_OK)
        return SharedServer(note["disease"], Path(note["home"])) if is_valid else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def leave_shared_server(directory: Path) -> None:
    _note_path(directory).unlink(missing_ok=True)


def labelled(run_name: str, directory: Path) -> str:
    """The name of a run, followed by its disease if the server is shared."""
    shared = shared_server_of(directory)
    return f"{run_name} ({shared.disease})" if shared else run_name


def artifact_key_prefix(disease: str) -> str:
    """A key may hold only a to z, digits and dashes. A digest keeps other names distinct."""
    words = re.findall("[a-z0-9]+", disease.lower())
    if "-".join(words) != disease:
        words.append(short_digest(disease))
    return "-".join([*words, ""])


def short_digest(text: str | Path) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:6]


def _note_path(directory: Path) -> Path:
    return store_path(directory).with_name("shared-server.json")
