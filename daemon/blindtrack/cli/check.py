"""`blindtrack check`."""

import logging
import time

from blindtrack.cli.common import ConfigPath, print_lines
from blindtrack.errors import InputError

log = logging.getLogger(__name__)


def check(config_path: ConfigPath) -> None:
    """Validate a configuration, and explain what the daemon will do."""
    from blindtrack.config.explanation import explain
    from blindtrack.config.reading import load_config
    from blindtrack.config.risks import risks
    from blindtrack.config.target import load_target
    from blindtrack.formats.text import printable
    from blindtrack.service.mount import check_driver
    from blindtrack.service.schedule_description import describe_schedule

    config = load_config(config_path)
    try:
        check_driver(config.mount, config.limits)
    except InputError as error:
        raise InputError(error.cause, config_path) from None
    if config.schedule:
        topics, orbit_caveats = describe_schedule(config, time.time())
    else:
        topics, orbit_caveats = explain(config, load_target(config), time.time())
    warnings = risks(config) + orbit_caveats
    lines = [f"{topic if i == 0 else '':<11}{text}" for topic, texts in topics.items() for i, text in enumerate(texts)]
    verdict = f"{config_path} is valid" + (", with warnings." if warnings else ".")
    print_lines(map(printable, [*lines, "", verdict]))
    for warning in warnings:
        log.warning(warning)
