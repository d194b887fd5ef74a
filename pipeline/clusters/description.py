"""Read `--cluster`: a scheduler's address, a scheduler file, or a TOML file for a scheduler or a job queue."""

import json
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.size_caps import MAX_SPEC_BYTES
from cocogrid.tables.text import read_text

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>\d{1,5})")


def _address(text: str) -> str:
    match = _ADDRESS.fullmatch(text := text.strip().rstrip("/"))
    if not match or not 0 < int(match["port"]) < 2**16:
        # The text is not repeated, in case it holds a secret.
        raise InputError("a scheduler's address looks like tcp://host:8786 or tls://host:8786, with no credentials")
    return text


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of text")
    return text


def _word(text: str) -> str:
    """dask-jobqueue pastes these into job scripts unquoted."""
    if not re.fullmatch(r"[\w@%+=:,./-]+", text):
        raise ValueError("may hold only letters, digits and _@%+=:,./-")
    return text


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    _one_line(str(path))
    return Path(info.context or "").absolute() / path.expanduser()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _seconds(duration: Any) -> Any:
    from dask.utils import parse_timedelta

    try:
        return parse_timedelta(duration) if isinstance(duration, str) else duration
    except (KeyError, ValueError, IndexError):
        raise ValueError('must be seconds, or a duration like "10 minutes"') from None


def _size(text: str) -> str:
    from dask.utils import parse_bytes

    if parse_bytes(text) < 10**8:
        raise ValueError('is too little; give a size with its unit, like "8GB"')
    return text


Line = Annotated[str, AfterValidator(_one_line)]
Word = Annotated[str, AfterValidator(_word)]
Place = Annotated[Path, AfterValidator(_beside_the_file)]
File = Annotated[Place, AfterValidator(_existing)]
Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0, allow_inf_nan=False)]
Size = Annotated[str, AfterValidator(_size)]
Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Certificates(_Section):
    ca_file: File
    cert: File
    key: File | None = None  # the certificate's file may hold it


class Scheduler(_Section):
    """A Dask scheduler that is running already."""

    address: Annotated[str, AfterValidator(_address)] | None = None
    scheduler_file: Place | None = None
    tls: Certificates | None = None
    wait: Seconds = 30.0

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError('give one of address, scheduler_file, or kind = "slurm" (or "pbs", "lsf", "sge")')
        return self

    def current_address(self) -> str:
        """Read here, because Dask would wait for ever for a scheduler file that is missing."""
        if self.scheduler_file is None:
            return str(self.address)
        text = read_text(self.scheduler_file, MAX_SPEC_BYTES)
        try:
            return _address(json.loads(text)["address"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{self.scheduler_file} holds no scheduler address; `dask scheduler --scheduler-file` writes one"
            ) from None


class Jobs(_Section):
    minimum: Annotated[int, Field(ge=0, strict=True)] = 1
    maximum: Count

    @model_validator(mode="before")
    @classmethod
    def _fixed_size(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"minimum": value, "maximum": value}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.minimum > self.maximum:
            raise ValueError("minimum is above maximum")
        return self


class Driver(_Section):
    """The batch job of `submit`, which holds the scheduler. Its queue and walltime default to the workers'."""

    memory: Size = "2GB"
    queue: Word | None = None
    walltime: Word | None = None
    resource_spec: Line | None = None


class JobQueue(_Section):
    """Workers that dask-jobqueue starts as batch jobs. Keys that it has too mean the same here."""

    kind: Literal["slurm", "pbs", "lsf", "sge"]
    cores: Count
    memory: Size
    jobs: Jobs = Jobs(maximum=1)
    processes: Count | None = None
    queue: Word | None = None
    account: Word | None = None
    walltime: Word | None = None
    resource_spec: Line | None = None
    interface: Word | None = None
    host: Word | None = None
    python: Line | None = None
    log_directory: Place = Field(Path("cocogrid-logs"), validate_default=True)
    shared_temp_directory: Place = Field(Path("~"), validate_default=True)
    job_extra_directives: list[Line] = []
    job_directives_skip: list[Line] = []
    job_script_prologue: list[str] = []
    worker_extra_args: list[Line] = []
    tls: Certificates | bool = True
    wait: Seconds = 3600.0
    driver: Driver = Driver()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.processes and self.processes > self.cores:
            raise ValueError("processes is above cores")
        if self.host and self.interface:
            raise ValueError("give either host or interface, not both")
        if (self.resource_spec or self.driver.resource_spec) and self.kind not in ("pbs", "sge"):
            raise ValueError("resource_spec is for PBS and SGE; use job_extra_directives")
        return self


def read_cluster(text: str) -> Scheduler | JobQueue:
    """What `--cluster` names, checked as far as it can be without contacting anything."""
    path = Path(text).expanduser()
    if "://" in text or (":" in path.name and not path.is_file()):
        return Scheduler(address=_address(text))
    if not path.is_file():
        raise InputError(
            f"there is no cluster file {path}; --cluster takes an address like tcp://host:8786, "
            "a scheduler file or a TOML file"
        )
    contents = read_text(path, MAX_SPEC_BYTES)
    if contents.lstrip().startswith("{"):
        scheduler = Scheduler(scheduler_file=path)
        scheduler.current_address()
        return scheduler
    try:
        keys = tomllib.loads(contents)
        section: type[Scheduler | JobQueue] = JobQueue if keys.keys() & {"kind", "cores", "memory"} else Scheduler
        return section.model_validate(keys, context=path.parent)
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error, section)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is neither a scheduler file nor valid TOML: {error}") from None


def portable_cluster(text: str) -> str:
    """`--cluster` as a process in another folder must be given it."""
    read_cluster(text)
    path = Path(text).expanduser()
    return str(path.absolute()) if path.is_file() else text


def _explain(error: ValidationError, section: type[BaseModel]) -> str:
    """Names the key and never its value, which could be a pasted private key."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = [str(part) for part in problem["loc"] if part != Certificates.__name__]
    if problem["type"] == "extra_forbidden":
        inner: dict[str, type[BaseModel]] = {"tls": Certificates, "jobs": Jobs, "driver": Driver}
        return str(unknown_name("key", place[-1], (inner[place[0]] if place[1:] else section).model_fields))
    if problem["type"] == "missing":
        return f"the key {'.'.join(place)} is missing"
    message = problem["msg"].removeprefix("Value error, ")
    return ": ".join(filter(None, (".".join(place), message[0].lower() + message[1:])))
