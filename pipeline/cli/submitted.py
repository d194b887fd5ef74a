"""What has become of the job that `submit` queued for a cube."""

from cocogrid.clusters.queues import DIALECTS, JobState, Phase, job_states
from cocogrid.core.errors import RunError
from cocogrid.cube.location import Location
from cocogrid.cube.lock import is_held
from cocogrid.cube.manifest import read_manifest
from cocogrid.cube.reading import Cube
from cocogrid.cube.replacing import staging_place
from cocogrid.cube.submission import Submission, read_submission


def refuse_second_job(target: Location) -> None:
    """The second would fail on the first one's lock, and `info` would show the wrong one."""
    if submission := read_submission(target):
        state, (kind, *_, job) = _state(submission), submission.job.split()
        if state and state.phase is not Phase.ENDED:
            cancel = DIALECTS[kind].cancel if kind in DIALECTS else "prefect flow-run cancel"
            raise RunError(f"{submission.job} is {state.phase.value} to fill {target}; let it, or `{cancel} {job}`")


def liveness(cube: Cube) -> list[tuple[str, str]]:
    """Whether anything is going to finish an unfinished cube, or its replacement."""
    manifest = read_manifest(staging_place(cube.location)) or cube.manifest
    if manifest.complete:
        return []
    held, submission = is_held(cube.location), read_submission(cube.location)
    if submission and submission.cube_id == manifest.cube_id:
        state = _state(submission)
        if state and state.phase is not Phase.ENDED:
            return [("Run", f"{submission.job} is {state.phase.value}")]
        if not held and state:
            why = f" ({state.word})" if state.word else ""
            return [("Run", f"{submission.job} has ended{why} without finishing the cube; submit again to resume")]
        if not held:
            return [("Run", f"the state of {submission.job} cannot be learnt from here")]
    if held is None:
        return []
    return [("Run", "running" if held else "stopped; the same command resumes it")]


def _state(submission: Submission) -> JobState | None:
    kind, *_, job = submission.job.split()
    if kind in DIALECTS:
        return (job_states(kind, [job]) or {}).get(job)
    from cocogrid.flows.deployments import run_state

    return run_state(job)
