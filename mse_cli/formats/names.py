"""How the names in users' files are matched."""

import re


def column_key(title: object) -> str:
    """Headers match in any letter case, and with spaces or hyphens for underscores."""
    return re.sub(r"[\s_-]+", "_", str(title).strip()).casefold()
