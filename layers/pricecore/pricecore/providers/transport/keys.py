"""API keys: from `PRICECORE_<NAME>_API_KEY`, or else from Parameter Store under `PRICECORE_KEYS_PATH`."""

import logging
from collections.abc import Mapping

from pricecore.domain.instants import MINUTE, Clock
from pricecore.domain.settings import Settings, variable
from pricecore.providers.outcomes import ProviderFailure, Unavailable
from pricecore.providers.transport.cache import cached_for
from pricecore.providers.transport.upstream import Upstream

_log = logging.getLogger(__name__)

# How soon a new or rotated key takes effect.
_LIFETIME = 5 * MINUTE
# How the reason begins when a required key was never given.
NO_KEY = "needs an API key in"


class Keys:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings = settings
        self._path = settings.keys_path.rstrip("/")
        self._stored = cached_for(_LIFETIME, clock, self._read_parameters)

    def key_for(self, upstream: Upstream) -> str | None:
        """The provider's API key, or None. Raises `ProviderFailure` if it is malformed, or required and absent."""
        if not (upstream.key_header or upstream.key_parameter):
            return None
        key = self._settings.api_key(upstream.name) or None
        if key is None and self._path:
            key = (self._stored() or {}).get(upstream.name, "").strip() or None
        if key and not (key.isascii() and key.isprintable()):
            raise ProviderFailure(Unavailable("has an API key with a character no key has", needs_setup=True))
        if key or not upstream.key_required:
            return key
        if self._path and self._stored() is None:
            reason = f"needs an API key, and {self._path} could not be read from Parameter Store"
            raise ProviderFailure(Unavailable(reason, _LIFETIME, rest_provider=False))
        place = f"{self._path}/{upstream.name}" if self._path else variable(upstream.name, "api_key")
        reason = f"{NO_KEY} {place}"
        raise ProviderFailure(Unavailable(reason, rest_provider=False, needs_setup=True))

    def _read_parameters(self) -> Mapping[str, str] | None:
        # Imported here because it loads boto3, which a laptop without AWS has no use for.
        from aws_lambda_powertools.utilities import parameters

        try:
            stored = parameters.SSMProvider().get_multiple(self._path, decrypt=True, force_fetch=True)
        except parameters.GetParameterError as error:
            _log.warning("Provider keys under %s could not be read: %s", self._path, error)
            return None
        return {name: str(value) for name, value in stored.items()}
