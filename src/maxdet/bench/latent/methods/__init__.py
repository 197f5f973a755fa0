"""The methods for the latent-variable model, one file each. docs/latent.md says what one holds."""

import pkgutil

OURS = "exact"


def rivals() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__) if found.name != OURS]
