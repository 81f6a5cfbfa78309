"""What the client raises when the service does not do as asked."""

import httpx

from sgdlm.errors import InputError, SgdlmError


class ServiceError(SgdlmError):
    """The base of the client's errors. `status` is HTTP's, or None if no answer came."""

    option: str | None = None
    """The parameter that would settle a refused upload."""
    entry: int | None = None
    """The later write that stands in the way of an undo."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class RefusedError(ServiceError, InputError):
    """The request was wrong, and nothing changed."""


class ConflictError(RefusedError):
    """The request disagrees with what is stored, and nothing changed."""


class NotFoundError(ServiceError):
    """There is no such model, portfolio, symbol or date."""


class AccessError(ServiceError):
    """The key is missing, is wrong, or does not allow this."""


class UnavailableError(ServiceError):
    """The service could not be reached, or could not answer in time. Try again later."""


class ModelFailedError(ServiceError):
    """The write is stored, but the model is stopped until a correction mends it."""


_BY_STATUS = {401: AccessError, 403: AccessError, 404: NotFoundError, 409: ConflictError}
_PASSING = (408, 429, 502, 503, 504)


def error_of(response: httpx.Response, address: str) -> ServiceError:
    status = response.status_code
    try:
        problem = response.json()
        detail = str(problem["detail"])
    except (ValueError, LookupError, TypeError):
        moved = (
            f" It points to {response.headers['location']}."
            if response.has_redirect_location
            else ""
        )
        detail = f"{address} answered {status} {response.reason_phrase}.{moved} Check the address."
        return (UnavailableError if status in _PASSING else ServiceError)(detail, status)
    if status in _PASSING:
        return UnavailableError(detail, status)
    if status == 401:
        detail += " The client takes its key from SGDLM_API_KEY."
    error = _BY_STATUS.get(status, RefusedError if status < 500 else ServiceError)(detail, status)
    error.option, error.entry = problem.get("option"), problem.get("entry")
    return error
