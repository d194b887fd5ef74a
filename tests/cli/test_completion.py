"""The command line leads a newcomer: by the order of its models, and by completing words in a real shell."""

import shlex
import shutil
import subprocess
import sys

import pytest

from cocogrid.models import model_names


def test_the_models_that_most_people_need_come_first(cli):
    listed = [word for line in cli("models").out.splitlines() for word in line.split()[:1] if word in model_names()]
    assert listed[:3] == ["at1", "at1-portfolio", "structural"]
    assert sorted(listed) == model_names()


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ver", "verify"),
        ("models at1", "at1 at1-portfolio"),
        ("example dem", "demo"),
        ("price structural senior_rec", "senior_recovery= senior_recovery=VALUE"),
        ("price structural trigger = 7% senior_f", "senior_fraction= senior_fraction=VALUE"),
        ("price structural --var coco_", "coco_yield coco_spread"),
        ("price structural --solve trig", "trigger"),
        ("price nothing trig", ""),
    ],
)
def test_bash_completes_a_word(typed, offered):
    script = f"""
        cocogrid() {{ {shlex.quote(sys.executable)} -m cocogrid "$@"; }}
        eval "$(_COCOGRID_COMPLETE=source_bash cocogrid | sed 's/ env / /')"
        COMP_WORDS=(cocogrid {typed}) COMP_CWORD={len(typed.split())}
        _cocogrid_completion cocogrid
        echo "${{COMPREPLY[@]}}"
    """
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (offered.split(), "")
