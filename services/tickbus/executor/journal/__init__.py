"""What an executor remembers: in SQLite for one machine, or in PostgreSQL for several."""

from tickbus.executor.journal.database import JournalError, JournalLocked
from tickbus.executor.journal.journal import Journal, database_of

__all__ = ["Journal", "JournalError", "JournalLocked", "database_of"]
