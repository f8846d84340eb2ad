"""The `mr` command hands its options to `Data.from_summary`."""

import inspect

import pytest

import massive_pp as mp
from massive_pp.cli import main
from massive_pp.cli.mr import mr
from massive_pp.cli.run import Run
from massive_pp.data.summary.columns import ROLES


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["mr", *map(str, arguments)])
    return stop.value.code


def test_every_keyword_is_an_option():
    keywords = set(inspect.signature(mp.Data.from_summary).parameters)
    assert keywords - set(inspect.signature(mr).parameters) == {"exposure_table", "outcome_table"}


def test_the_help_lists_the_roles(capsys):
    assert run("--help") == 0
    assert ", ".join(ROLES) in " ".join(capsys.readouterr().out.split())


def test_column_options(tmp_path, monkeypatch, both):
    analysed = []
    monkeypatch.setattr(Run, "analyse", lambda self, data: analysed.append(data))
    names = {"beta.exposure": "LDL, mmol/l", "se.exposure": "s1", "beta.outcome": "chd"}
    both.rename(columns=names).to_csv(tmp_path / "table.csv")
    status = run(
        tmp_path / "table.csv",
        *("--exposure-columns", "beta=ldl, mmol/l, se=s1"),
        *("--outcome-columns", "beta=chd", "--outcome-columns", "eaf="),
        *("--outcome-scale", "log-odds", "--error-correlation", "-0.1"),
    )
    (data,) = analysed
    assert (status, data.exposure, data.outcome_scale) == (0, "LDL, mmol/l", "log-odds")
    assert data.associations.exposure_se == pytest.approx(both["se.exposure"])
    assert data.statistics.error_correlation == -0.1


@pytest.mark.parametrize("text", ["ldl", "beta=a,beta=b"])
def test_malformed_column_options(capsys, text):
    assert run("table.csv", "--exposure-columns", text) == 2
    assert "as in beta=ldl,se=ldl_se" in capsys.readouterr().err
