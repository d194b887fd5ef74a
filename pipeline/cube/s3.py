"""Requests to object storage. A failure is put in plain words, and an outage is never taken for a missing object."""

import math
import multiprocessing
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from cocogrid.core.errors import InputError, import_extra
from cocogrid.core.notices import LOG, WARNING

# How long a store that has answered before may be away. Any other gets one more try: its address is probably wrong.
PATIENCE_SECONDS = 40.0
_PAUSE_SECONDS = 1.0
_CREDENTIALS = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
_PASSING_FAULTS = ("RequestTimeout", "SlowDown", "ConditionalRequestConflict", "XAmzContentSHA256Mismatch")


class Unreachable(ConnectionError):
    """The store does not answer, which says nothing of what it holds."""


class Stored(NamedTuple):
    contents: bytes
    tag: str  # names this version of the object in a conditional request


class _Unmet(Exception):
    """The object is absent, or not the version that the request named."""


def read(address: str, most_bytes: int | None = None) -> Stored | None:
    if address.count("/") < 3:  # a bucket
        return None
    span = {"Range": f"bytes=0-{most_bytes - 1}"} if most_bytes else {}
    with suppress(_Unmet):
        answer = _request("get_object", address, **span)
        return Stored(answer["Body"], answer["ETag"])
    return None


def tag_of(address: str) -> str | None:
    with suppress(_Unmet):
        return _request("head_object", address)["ETag"]
    return None


def write(address: str, contents: bytes) -> None:
    _request("put_object", address, Body=contents)


def write_over(address: str, contents: bytes, tag: str | None) -> bool:
    """Write only over the version `tag`, or with None only where nothing is; return whether that held."""
    with suppress(_Unmet):
        _request("put_object", address, Body=contents, **_only_over(tag))
        return True
    return False


def _only_over(tag: str | None) -> dict[str, str]:
    return {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}


class Upload(NamedTuple):
    """A write that is announced first, and that anyone can cancel until it is finished."""

    address: str
    id: str

    @staticmethod
    def begin(address: str) -> "Upload":
        return Upload(address, _request("create_multipart_upload", address)["UploadId"])

    def finish(self, source: bytes | str, tag: str | None) -> str | None:
        """Like `write_over`, from bytes or another object's address. Returns the new tag, if it was written."""
        part: dict[str, Any] = {"UploadId": self.id, "PartNumber": 1}
        with suppress(_Unmet):
            if isinstance(source, bytes):
                answer = _request("upload_part", self.address, Body=source, **part)
            else:
                origin = dict(zip(("Bucket", "Key"), source.split("/", 3)[2:], strict=True))
                answer = _request("upload_part_copy", self.address, CopySource=origin, **part)["CopyPartResult"]
            parts = {"Parts": [{"PartNumber": 1, "ETag": answer["ETag"]}]}
            options = {"UploadId": self.id, "MultipartUpload": parts, **_only_over(tag)}
            return _request("complete_multipart_upload", self.address, **options)["ETag"]
        return None

    def cancel(self) -> None:
        with suppress(_Unmet, PermissionError):
            _request("abort_multipart_upload", self.address, UploadId=self.id)


def uploads_below(address: str) -> list[Upload]:
    """Those that are unfinished; none if this user may not list them."""
    with suppress(PermissionError, _Unmet):
        bucket, listed = address.split("/")[2], _request("list_multipart_uploads", f"{address}/").get("Uploads", ())
        return [Upload(f"s3://{bucket}/{entry['Key']}", entry["UploadId"]) for entry in listed]
    return []


def remove(address: str, tag: str | None = None) -> None:
    """With `tag`, only that version, where the store can tell."""
    try:
        _request("delete_object", address, **({"IfMatch": tag} if tag else {}))
    except _Unmet:
        pass
    except OSError as error:
        if not tag or _code(error) != "NotImplemented":
            raise
        remove(address)


def below(address: str, *, deep: bool) -> Iterator[str]:
    """Each object's name, relative to the address. Unless `deep`, a folder stands for all that it holds."""
    options = {} if deep else {"Delimiter": "/"}
    start = len(f"{address}/".split("/", 3)[3])
    while True:
        page = _request("list_objects_v2", f"{address}/", **options)
        yield from (entry["Key"][start:] for entry in page.get("Contents", ()))
        yield from (entry["Prefix"][start:-1] for entry in page.get("CommonPrefixes", ()))
        if not page.get("IsTruncated"):
            return
        options["ContinuationToken"] = page["NextContinuationToken"]


@dataclass
class _Contact:
    """Shared by a process's threads, so that an outage is announced once and waited for once."""

    has_answered: bool = False
    away_since: float | None = None
    last_failure: float = -math.inf
    given_up: float = -math.inf
    fault: str = ""


_contact = _Contact()


def _request(method: str, address: str, **options: Any) -> Any:
    contact, tries = _contact, 0
    # What cleans up after a run that has given up must not wait all over again.
    while time.monotonic() > contact.given_up + PATIENCE_SECONDS / 4:
        tries += 1
        try:
            answer = _send(method, address, options)
        except Unreachable as error:
            if "UploadId" in options and str(error) in ("500", "InternalError"):
                with suppress(OSError):  # some stores say that of a cancelled upload, for which this raises _Unmet
                    _send("list_parts", address, {"UploadId": options["UploadId"]})
            contact.fault = str(error)
            if not contact.has_answered and tries > 1:
                break
            _note_failure(contact, address)
            time.sleep(_PAUSE_SECONDS * min(tries / 4, 1))
        else:
            contact.has_answered, contact.away_since = True, None
            return answer
    raise Unreachable(f"cannot reach {address} ({contact.fault}); check the network and AWS_ENDPOINT_URL")


def _note_failure(contact: _Contact, address: str) -> None:
    """An outage is timed from its failures alone: a process that was suspended in a request has waited for nothing."""
    if not contact.has_answered:
        return
    now = time.monotonic()
    if contact.away_since is None or now > contact.last_failure + PATIENCE_SECONDS:
        contact.away_since = now
        if multiprocessing.parent_process() is None:  # every worker would say the same
            bucket = address.split("/")[2]
            LOG.warning(f"{WARNING}s3://{bucket} does not answer ({contact.fault}); trying for {PATIENCE_SECONDS:g} s")
    contact.last_failure = now
    if now - contact.away_since >= PATIENCE_SECONDS:
        contact.given_up = now


def _send(method: str, address: str, options: dict[str, Any]) -> Any:
    """One try. botocore's messages are left out, since they may hold a secret."""
    s3fs = import_extra("s3fs", "s3", "an s3:// cube")
    from aiohttp import ClientError
    from botocore import exceptions
    from fsspec.asyn import sync

    _, _, bucket, key = address.split("/", 3)
    place = {"Bucket": bucket, "Prefix" if method in ("list_objects_v2", "list_multipart_uploads") else "Key": key}
    try:
        # s3fs and botocore would each try five times, in silence.
        filesystem = s3fs.S3FileSystem(config_kwargs={"retries": {"total_max_attempts": 1}})
        filesystem.retries = 1
        answer = filesystem.call_s3(method, **place, **options)
        if body := answer.get("Body"):
            answer["Body"] = sync(filesystem.loop, body.read)
        return answer
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError, exceptions.ProfileNotFound):
        raise PermissionError(f"there are no credentials for {address}; {_CREDENTIALS}") from None
    except exceptions.ParamValidationError:
        raise InputError(f"{address} is not a valid address in S3; check the bucket's name") from None
    except (exceptions.BotoCoreError, ClientError, OSError) as error:
        code = _code(error)
        status = _response(error).get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        if code is None or code in _PASSING_FAULTS or status in (429, 500, 502, 503, 504):
            raise Unreachable(code or type(error).__name__) from None
        if code == "NoSuchBucket":
            raise InputError(f"there is no bucket {bucket!r}; create it, or check AWS_ENDPOINT_URL") from None
        if code in ("NoSuchKey", "404", "NoSuchUpload", "PreconditionFailed", "InvalidRange"):
            raise _Unmet from None
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"access to {address} is denied; {_CREDENTIALS}, for a user who may list, read and write there"
            ) from None
        raise


def _response(error: Exception) -> dict[str, Any]:
    return getattr(error.__cause__, "response", None) or {}


def _code(error: Exception) -> str | None:
    return _response(error).get("Error", {}).get("Code")
