"""Fills a template and saves it as one file."""

import os
import tempfile
from pathlib import Path
from typing import Any

from assessment_core._errors import InputError
from assessment_core._version import __version__
from assessment_report import _wording


def write_page(template: str, path: str | Path, **context: Any) -> None:
    """Atomic, and readable by its owner only, because it is about a child."""
    import jinja2  # A terminal summary does not need it.

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("_templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template(template).render(wording=_wording, version=__version__, **context)
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".report-") as scratch:
            draft = Path(scratch, "page")
            draft.touch(mode=0o600)
            with draft.open("w", encoding="utf-8", errors="replace") as file:
                file.write(html)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        raise InputError(
            f"The report cannot be written to {target}: {error.strerror}.",
            "Choose a file in a folder that you may write to and that has free space.",
        ) from None
