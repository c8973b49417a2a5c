"""This module reads the configuration that the docs print, so that checks run those very lines."""

import re
from typing import Any

import yaml

from scripts.checking import ROOT


def documented_configuration() -> dict[str, dict[str, Any]]:
    """Give the `rest_command` and `script` sections of the page on optimisers."""
    text = (ROOT / "docs" / "optimisers.md").read_text()
    blocks = [
        yaml.safe_load(block) for block in re.findall(r"```yaml\n(rest_command:.*?)```", text, re.DOTALL)
    ]
    return {
        section: {name: entry for block in blocks for name, entry in block[section].items()}
        for section in ("rest_command", "script")
    }
