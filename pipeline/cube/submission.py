"""A note beside a cube of the job that was submitted to fill it."""

import json
from typing import NamedTuple

from cocogrid.cube.location import Location


class Submission(NamedTuple):
    cube_id: str
    job: str  # its kind and id
    time: str
    log: str  # where its messages go


def record_submission(target: Location, submission: Submission) -> None:
    target.companion("submitted").write(json.dumps(submission._asdict()).encode())


def read_submission(target: Location) -> Submission | None:
    try:
        return Submission(**json.loads(target.companion("submitted").read() or b""))
    except (ValueError, TypeError):
        return None
