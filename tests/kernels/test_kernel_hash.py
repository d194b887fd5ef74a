from dataclasses import replace

import pytest

from cocogrid.kernels.compiler import fingerprint
from cocogrid.models import find_model, model_names
from cocogrid.spec.solving import check_solve, model_for


def hashes_with(monkeypatch, module):
    """Each model's hash, and a search's, as they would be with one module edited or added."""
    sources = dict(fingerprint._sources())
    name = f"{fingerprint.KERNELS}.{module}"
    sources[name] = sources.get(name, "") + "\nEDITED = True\n"
    models = {name: find_model(name) for name in model_names()}
    solve = check_solve(models["structural"], "trigger", "coco_spread", None, None, 8)
    models["search"] = model_for("structural", solve)
    before = {name: model.kernel_hash for name, model in models.items()}
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "_sources", lambda: sources)
        fingerprint.source_hash.cache_clear()
        changed = {name for name, model in models.items() if replace(model).kernel_hash != before[name]}
    fingerprint.source_hash.cache_clear()
    return changed


@pytest.mark.parametrize(
    ("module", "moved"),
    [
        ("a_new_model", set()),
        ("tail_risk.scenarios", {"tail-risk"}),
        ("structural.dated.timing", {"structural", "search"}),
        ("numerics.all_roots", {"search"}),
        ("compiler.jit", {*model_names(), "search"}),
    ],
)
def test_an_edit_moves_the_hashes_of_just_the_models_that_use_it(monkeypatch, module, moved):
    assert hashes_with(monkeypatch, module) == moved
