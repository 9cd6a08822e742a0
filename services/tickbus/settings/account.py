"""An `[accounts.<id>]` table."""

from pathlib import Path

from pydantic import SecretStr

from tickbus.settings.section import Section
from tickbus.settings.venue import HttpUrls


class AccountSettings(Section):
    """One trading account at a venue."""

    protocol: str = "qb"
    rest_urls: HttpUrls | None = None
    """The primary host, then backups."""
    access_key: SecretStr | None = None
    access_key_file: Path | None = None
    secret_key: SecretStr | None = None
    secret_key_file: Path | None = None
