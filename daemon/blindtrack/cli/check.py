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
    from blindtrack.formats.text import printable, quoted
    from blindtrack.service.schedule_description import describe_schedule
    from blindtrack_drivers.registry import DRIVERS

    config = load_config(config_path)
    if config.mount.driver not in DRIVERS:
        cause = f"[mount] driver must be one of {', '.join(DRIVERS)}, not {quoted(config.mount.driver)}"
        raise InputError(cause, config_path)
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
