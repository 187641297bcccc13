"""API keys: from `PRICECORE_<NAME>_API_KEY`, or else from Parameter Store under `PRICECORE_KEYS_PATH`."""

import logging
from collections.abc import Mapping

from pricecore.domain.instants import MINUTE, Clock
from pricecore.domain.settings import Settings
from pricecore.providers.expiring import Expiring
from pricecore.providers.outcomes import Declined, Unavailable
from pricecore.providers.upstream import Upstream

_log = logging.getLogger(__name__)

# How soon a new or rotated key takes effect.
_LIFETIME = 5 * MINUTE


class Keys:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings = settings
        self._path = (settings.text("KEYS_PATH") or "").rstrip("/")
        self._stored = Expiring(self._read_parameters, clock, _LIFETIME)

    def optional(self, upstream: Upstream) -> str | None:
        key = self._settings.text(upstream.setting("API_KEY"))
        if key is None and self._path:
            key = (self._stored.get() or {}).get(upstream.name, "").strip() or None
        if key and not (key.isascii() and key.isprintable()):
            raise Declined(Unavailable("has an API key with a character no key has", needs_setup=True))
        return key

    def required(self, upstream: Upstream) -> str:
        if key := self.optional(upstream):
            return key
        if self._path and self._stored.get() is None:
            reason = f"needs an API key, and {self._path} could not be read from Parameter Store"
            raise Declined(Unavailable(reason, _LIFETIME, rest_provider=False))
        place = f"{self._path}/{upstream.name}" if self._path else f"PRICECORE_{upstream.setting('API_KEY')}"
        raise Declined(Unavailable(f"needs an API key in {place}", rest_provider=False, needs_setup=True))

    def _read_parameters(self) -> Mapping[str, str] | None:
        # Imported here because it loads boto3, which a laptop without AWS has no use for.
        from aws_lambda_powertools.utilities import parameters

        try:
            stored = parameters.SSMProvider().get_multiple(self._path, decrypt=True, force_fetch=True)
        except parameters.GetParameterError as error:
            _log.warning("Provider keys under %s could not be read: %s", self._path, error)
            return None
        return {name: str(value) for name, value in stored.items()}
