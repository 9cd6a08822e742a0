"""Logs on standard error: JSON lines, or plain text on a terminal."""

import logging
import sys

import structlog


def configure_logs(level: str = "info") -> None:
    stamps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    renderers: list[structlog.typing.Processor] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    if sys.stderr.isatty():
        # repr() keeps a venue's text from steering the terminal; a plain traceback shows no local variable.
        plain = structlog.dev.plain_traceback
        renderers = [structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=plain)]
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        formatter(foreign_pre_chain=stamps, processors=[formatter.remove_processors_meta, *renderers])
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # These libraries log every failure that they also raise, and we report those ourselves.
    for library in ("aiormq", "aio_pika", "websockets"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    logging.getLogger("tickbus").setLevel(level.upper())
    structlog.configure(
        processors=[structlog.contextvars.merge_contextvars, *stamps, formatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("tickbus"),
        wrapper_class=structlog.make_filtering_bound_logger(level.lower()),
    )
