import pytest

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.core.notices import InputWarning
from cocogrid.spec.document import read_spec
from cocogrid.tables.cds import read_cds

CLEAN = "tenor,spread (bp)\n1Y,60\n5Y,120\n"
WITH_RECOVERY = "tenor,spread (bp),recovery\n1Y,60,25%\n5Y,120,25%\n"
CURVE = [[1, 0.006], [5, 0.012]]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="cds.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Senior CDS (bp),Rate (%)\n1Y,60,2.1\n5Y,120,2.4\n",
        "Tenor,Rate,XYZ\n1Y,2.1%,60bp\n5Y,2.4%,120bp\n",
        "Tenor,Maturity,Spread (bp)\n1Y,2026-12-20,60\n5Y,2030-12-20,120\n",
        "Tenor,Bid (bp),Mid (bp),Ask (bp),1d change (bp)\n1Y,55,60,65,2\n5Y,110,120,130,3\n",
        "Ticker,1Y,5Y\nXYZ,60bp,120bp\n",
        "CDS spreads in basis points\nTenor,Spread\n1Y,60\n5Y,120\n",
        "Spreads in bp\nTicker,1Y,5Y\nXYZ,60,120\n",
        "Date,Ticker,Spread6m,Spread1y,Spread5y\n2026-01-05,XYZ,,0.6%,1.2%\n2026-01-02,XYZ,1%,1%,1%\n",
    ],
)
def test_a_layout_gives_the_clean_files_spreads(saved, text):
    assert read_cds(saved(text)).tolist() == CURVE


def test_one_of_several_curves_is_chosen_by_name(saved):
    for text in ("Ticker,1Y,5Y\nSub,9bp,9bp\nSenior,60bp,120bp\n", "Term,Sub CDS,Senior CDS\n1,1%,0.6%\n5,2%,1.2%\n"):
        with pytest.raises(InputError, match=r"several curves: 'Sub.*choose one with cds_name"):
            read_cds(saved(text))
        assert read_cds(saved(text), cds_name="senior").tolist() == CURVE
    with pytest.raises(InputError, match="its headings are 'Tenor', 'Upfront', and none is spread"):
        read_cds(saved("Tenor,Upfront\n1Y,2%\n"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tenor,spread\n5,0.45\n", r"did you mean 0.45%\?"),
        ("tenor,spread,LGD\n5,45bp,75%\n", "the column 'LGD' is not read"),
        ("tenor,Rate,North\n5,2%,1%\n", "'Rate' is read as the spread. Choose one with cds_name"),
    ],
)
def test_a_doubtful_table_draws_a_warning(saved, text, warning):
    with pytest.warns(InputWarning, match=warning):
        read_cds(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        WITH_RECOVERY.replace("recovery", "Recovery assumption"),
        "Recovery: 25%\ntenor,spread\n1Y,0.006\n5Y,0.012\n",
        "Recovery (%),25\n" + CLEAN,
        CLEAN + "Note: quoted with a recovery rate of 25%\n",
    ],
)
def test_a_recovery_is_found_wherever_the_file_states_it(saved, text):
    assert read_spec({"model": "first-passage", "fixed": {"cds": saved(text)}}).fixed["recovery"] == 0.25
    assert read_cds(saved(text)).tolist() == CURVE


def test_the_spreads_are_fitted_and_not_their_neighbours(saved):
    beside_rates = "Tenor,Senior CDS (bp),Rate (%)\n1Y,60,2.1\n5Y,120,2.4\n"
    for text, basis_points in ((beside_rates, 378), (WITH_RECOVERY, 342)):
        result = cocogrid.price("first-passage", outputs=["coco_spread"], cds=saved(text))
        assert round(1e4 * result["coco_spread"]) == basis_points


def test_the_files_recovery_is_used_unless_another_is_given(saved):
    def spread(**parameters):
        return cocogrid.price("first-passage", outputs=["coco_spread"], **parameters)["coco_spread"]

    clean, quoted = saved(CLEAN, "clean.csv"), saved(WITH_RECOVERY)
    assert spread(cds=quoted) == spread(cds=clean, recovery="25%") != spread(cds=clean)
    with pytest.warns(InputWarning, match="overrides the 25%"):
        assert spread(cds=quoted, recovery="40%") == spread(cds=clean)
    above = saved("Recovery,30%\n" + CLEAN, "above.csv")
    spec = read_spec({"model": "first-passage", "grid": {"cds": [str(quoted), str(clean), str(above)]}})
    assert spec.values_of("recovery") == (0.25, 0.4, 0.3)
    with pytest.raises(InputError, match="row 3, column recovery: a curve has one recovery"):
        spread(cds=saved(WITH_RECOVERY.replace("120,25%", "120,40%")))
