"""Say what is wrong when object storage cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager

from cocogrid.core.errors import InputError, import_extra

_CREDENTIALS = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"


@contextmanager
def explaining_s3(address: str) -> Iterator[None]:
    """Raise InputError or OSError in place of botocore's errors, whose text is left out since it may hold a secret."""
    import_extra("s3fs", "s3", "an s3:// cube")
    from botocore import exceptions

    try:
        yield
    except FileNotFoundError as error:
        if getattr(error.__cause__, "response", {}).get("Error", {}).get("Code") == "NoSuchBucket":
            bucket = address.split("/")[2]
            raise InputError(f"there is no bucket {bucket!r}; create it, or check AWS_ENDPOINT_URL") from None
        raise
    except PermissionError:
        raise PermissionError(
            f"access to {address} is denied; {_CREDENTIALS}, for a user who may list, read and write there"
        ) from None
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError, exceptions.ProfileNotFound):
        raise PermissionError(f"there are no credentials for {address}; {_CREDENTIALS}") from None
    except exceptions.ParamValidationError:
        raise InputError(f"{address} is not a valid address in S3; check the bucket's name") from None
    except exceptions.BotoCoreError as error:
        raise ConnectionError(
            f"cannot reach {address} ({type(error).__name__}); check the network and AWS_ENDPOINT_URL"
        ) from None
