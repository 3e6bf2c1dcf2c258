"""One log format for every role. A line about a job has `job=ID`, and no raw text of a user's."""

import logging


def configure(role: str, level: str) -> None:
    logging.basicConfig(
        level=logging.WARNING,
        format=f"%(asctime)s %(levelname)s {role}[%(process)d] %(message)s",
        force=True,
    )
    for package in ("app", "workers"):
        logging.getLogger(package).setLevel(level)
