"""Whether the user has pointed Prefect at an API."""

import os
from pathlib import Path


def configured_api() -> str | None:
    """The API's address, if there is one. Prefect takes seconds to import, so it is asked only if it might know one."""
    if not _might_be_configured():
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()


def _might_be_configured() -> bool:
    if os.environ.get("PREFECT_API_URL") or os.environ.get("PREFECT_PROFILE"):
        return True
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", prefect_home() / "profiles.toml")).expanduser()
    clues = {profiles: b"active", Path(".env"): b"prefect_", Path("prefect.toml"): b"url"}
    return any(_mentions(path, clue) for path, clue in (*clues.items(), (Path("pyproject.toml"), b"tool.prefect")))


def _mentions(path: Path, clue: bytes) -> bool:
    try:
        return path.is_file() and clue in path.read_bytes().lower()
    except OSError:
        return False
