"""The status tables, the determinations and the advice, against hand calculations."""

import json
import math
import shutil

import pandas as pd
import pytest
from report.conftest import ADOPTED
from report.made_up import Stock

from crabsafe.report.parts.abc import abc
from crabsafe.report.parts.front import warnings
from crabsafe.report.parts.posterior import posterior
from crabsafe.report.parts.summary import summary
from crabsafe.report.results import Results
from crabsafe.report.values import named_values
from crabsafe.schema.errors import InputError


def table(writer, name):
    return pd.read_csv(writer.folder / f"tbl-{name}.csv", encoding="utf-8-sig", index_col=0)


def test_past_rows_are_a_record_and_only_the_completed_year_is_updated(written):
    writer = written(summary, adopted=ADOPTED + "2016,1,1,1,1,1,1,1,4a,1,1000 t\n")
    status = table(writer, "status")
    assert status.loc[2014].tolist() == pytest.approx([1860, 2480, 300, 140, 150, 430, 340])
    assert status.loc[2015].tolist() == pytest.approx([1346, 2229.3, 190, 50, 53, 280, 220])
    assert status.loc[2016].dropna().to_dict() == {
        "MMB at mating": 2230,
        "OFL": 141.37,
        "ABC": 113.1,
    }
    assert table(writer, "current-status").loc[2015, "MMB/B_MSY"] == pytest.approx(2229.3 / 3710)
    text = writer.content.parts["summary-management"]
    assert "| 2016/17 | n/a | 2,230 | n/a | n/a | n/a | 141 | 113 |" in text
    assert "The stock is not overfished" in text and "Overfishing did not occur in 2015/16" in text


def test_pounds_are_converted_before_rounding(written):
    writer = written(summary, adopted=ADOPTED)
    assert table(writer, "status-million-lb").loc[2016, "OFL"] == pytest.approx(
        0.14137 * 2.20462262
    )
    assert (
        "| 2016/17 | 4b | 5.93 | 4.92 | 0.83 | 0.146 | 1 | 2005–2015 | 0.18 |"
        in (writer.content.parts["summary-basis"])
    )


def test_a_catch_above_the_adopted_ofl_is_overfishing(written):
    writer = written(summary, adopted="year,total_catch,ofl,unit\n2015,0.7,0.62,million lb\n")
    assert (
        "**Overfishing occurred in 2015/16:** the total catch of 318 t exceeded the adopted "
        "OFL of 281 t"
    ) in writer.content.parts["summary-management"]


def test_without_an_adopted_ofl_overfishing_is_not_determined(written):
    writer = written(summary, stock=Stock(report={"years": "calendar"}))
    assert "occurred in 2015 cannot be determined" in writer.content.parts["summary-management"]
    assert writer.content.unwritten == ["The OFL adopted for 2015 (`adopted.csv`)"]


def test_a_unit_that_is_only_a_label_is_not_converted(written):
    writer = written(summary, stock=Stock(biomass="model units"))
    text = "".join(writer.content.parts.values())
    assert "is only a label" in text and "141 model units" in text and "million lb" not in text


def test_tier_3_has_no_gamma_and_takes_its_years_from_recruitment(written):
    basis = table(written(summary, stock=Stock(advice={"tier": 3})), "basis").loc[2016]
    assert "γ" not in basis and basis["Years defining B_MSY"] == "2005–2014"
    assert basis["M (per year)"] == 0.18


def test_the_corrected_ofl_stands_beside_the_reproduced_one(written):
    writer = written(summary, stock=Stock(advice={"ofl_catch_rate": "capture"}))
    text = writer.content.parts["summary-basis"]
    assert (
        "the OFL is 141 t" in text
        and "corrected OFL is 127 t (0.281 million lb)**, 10% lower" in text
    )


def test_the_interval_and_the_maximum_abc_are_lognormal(written):
    sigma = math.sqrt(math.log(1 + 0.2**2))
    low, high = (141.37 * math.exp(z * sigma) for z in (-1.96, 1.96))
    writer = written(abc)
    assert f"{low:.1f} t to {high:.0f} t" in writer.content.parts["summary-distribution"]
    assert f"is 49%, is {141.37 * math.exp(-0.025069 * sigma):.0f} t" in writer.content.parts["abc"]


def test_advice_from_a_failed_fit_says_so_with_every_number(written):
    writer = written(warnings, summary, stock=Stock(failed=("base",)))
    assert "should not be used" in writer.content.parts["warnings"]
    assert writer.content.values["ofl"] == "141 t (not converged)"
    assert "not overfished (not converged)" in writer.content.parts["summary-management"]
    assert "**Not converged: base.** {#tbl-status}" in writer.content.parts["summary-management"]


@pytest.mark.parametrize(
    ("adopted", "message"),
    [
        ("year,ofl,unit\n2015,1,t\n2015,2,t\n", "adopted.csv, row 3: repeats the year"),
        ("year,ofl,unit\n2015,1,tons\n", "adopted.csv, row 2: cannot convert 'tons'"),
        ("year,ofl\n2015,1\n", "unit"),
    ],
)
def test_a_faulty_record_is_refused(written, adopted, message):
    with pytest.raises(InputError, match=message):
        written(summary, adopted=adopted)


def test_only_what_the_config_asks_for_is_read(tmp_path):
    stock = Stock(models=("base", "old"), analyses={"jitter": {}})
    _, results = stock.write(tmp_path / "then")
    folder = Stock().write_config(tmp_path / "now")
    assert not [
        name for name in named_values(Results(folder, results)) if "old" in name or "jit" in name
    ]
    folder = Stock(analyses={"retrospective": {}}).write_config(tmp_path / "later")
    with pytest.raises(InputError, match="retrospective: has no readable summary.json"):
        named_values(Results(folder, results))


def test_an_adopted_jitter_stands_in_for_the_fit(tmp_path):
    folder, results = Stock(models=("base", "other"), analyses={"jitter": {}}).write(tmp_path)
    jitter = results / "models" / "base" / "jitter"
    shutil.copytree(results / "models" / "other" / "fit", jitter / "best")
    assert Results(folder, results).preferred.value("ofl") == 141.37
    found = json.loads((jitter / "summary.json").read_text(encoding="utf-8"))
    (jitter / "summary.json").write_text(json.dumps(found | {"adopted": True}), encoding="utf-8")
    assert Results(folder, results).preferred.value("ofl") == pytest.approx(141.37 * 0.94)


def test_a_converged_posterior_gives_the_interval_and_the_maximum_abc(written):
    writer = written(abc, summary, stock=Stock(analyses={"posterior": {}, "projection": {}}))
    assert "From the posterior, its 95% interval is 90.0 t to 210 t" in writer.content.parts["abc"]
    assert writer.content.values["max_abc"] == "139 t"
    assert (
        "is not approaching an overfished condition:**"
        in writer.content.parts["summary-management"]
    )


def test_a_posterior_that_has_not_converged_is_never_presented_as_good(written):
    stock = Stock(analyses={"posterior": {}, "projection": {}}, mixed=False)
    content = written(warnings, abc, summary, posterior, stock=stock).content
    assert "From a lognormal approximation" in content.parts["abc"]
    assert "The posterior of model base has not converged" in content.parts["warnings"]
    assert "The chains disagree." in content.parts["posterior"]
    assert "**Posterior not converged: base.** {#tbl-posterior-base}" in content.parts["posterior"]
    assert "condition (projection not converged):**" in content.parts["summary-management"]
    assert content.values["posterior.max_abc"] == "139 t (posterior not converged)"
