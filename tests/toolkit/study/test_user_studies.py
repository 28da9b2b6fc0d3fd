import numpy as np
import pandas as pd
import pytest

from studies import MODEL, pending, small_study, snakemake


@pytest.mark.slow
def test_a_table_with_constraints_and_new_costs_that_repeat_no_sampling(tmp_path):
    table = np.random.default_rng(0).normal(size=(600, 4)) * [1, 2, 3, 4]
    frame = pd.DataFrame(table, columns=["NA", "01", "$x_{$", "=d"])
    frame.to_csv(tmp_path / "my runs.csv", sep=";", decimal=",")
    sites = tmp_path / "sites.csv"
    sites.write_text("name,cost,sd\nNA,1,1\n01,1,1\n$x_{$,1,1\n=d,1,1\n")
    entry = {"table": "my runs.csv", "candidates": "sites.csv", "budget": 2.5}
    entry |= {"required": ["NA"], "forbidden": ["=d"]}
    small_study(tmp_path, models={"mine": entry}, methods=["refined"], trials=1)
    output = snakemake(tmp_path, "--cores", "2")
    assert "ends at 2 of k = 3" in output
    assert "Set aside as labels" in output
    rows = (tmp_path / "results/mine/designs.tsv").read_text().splitlines()
    assert rows[1:] == ["refined\t0\t1\t0\tNA", "refined\t0\t2\t2\t$x_{$"]
    sites.write_text(sites.read_text().replace("01,1,1", "01,2,1"))
    assert {"sample_model", "select_design"} & set(pending(tmp_path)) == {"select_design"}
    sites.write_text(sites.read_text().replace("01,2,1", "01,2,3"))
    assert pending(tmp_path)["sample_model"] == 2


def test_a_bad_config_stops_before_any_job_with_a_short_message(tmp_path):
    output = snakemake(small_study(tmp_path, k=9), "--cores", "1", succeeds=False)
    assert "study.yaml: models.decay: k is 9, but there are only 8 candidates" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_config_on_the_command_line_amends_the_papers_study(tmp_path):
    change = "models={spatial_poisson: {trials: 2}}"
    jobs = pending(tmp_path, "--config", change, config=None)
    assert (jobs["select"], jobs["select_guest"]) == ((3 + 10) + 4 * 10 + 4 * 2, 10 + 2)


@pytest.mark.slow
def test_a_job_ignores_modules_in_the_working_folder_and_names_its_log_when_it_fails(tmp_path):
    folder = small_study(tmp_path, None, trials=1, models={"epidemic": {}})
    (folder / "statistics.py").write_text("raise SystemExit('not the standard library')")
    design = "results/epidemic/work/designs/lsig/0.npz"
    snakemake(folder, "-c1", design)
    (folder / "results/epidemic/work/scores/lsig/0.npz").write_text("damaged")
    output = snakemake(folder, "-c1", design, succeeds=False)
    assert "the full log is results/logs/epidemic/select/lsig.0.log" in output


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["error", "drop-simulations"])
def test_samples_follow_the_forbidden_candidates_only_where_failures_are_dropped(tmp_path, gaps):
    def study(**entry):
        model = MODEL.replace("    candidates=", f"    gaps={gaps!r}, candidates=")
        models = {"decay": {"python": "decay.py", "repeats": 2, **entry}}
        return small_study(tmp_path, model, trials=1, methods=["gaussian"], models=models)

    targets = [f"results/decay/work/samples/{name}/0.npz" for name in ("gaussian", "evaluation")]
    snakemake(study(target="t7"), "-c2", *targets)
    assert pending(study(target="t6", k=5), *targets) == {}
    rerun = {} if gaps == "error" else {"sample_model": 2}
    assert pending(study(target="t7", forbidden=["t1"]), *targets) == rerun


@pytest.mark.slow
def test_a_group_that_a_column_names_can_be_forbidden_where_failures_are_dropped(tmp_path):
    rows = "".join(f"t{at},day{at // 2}\n" for at in range(8))
    (tmp_path / "times.csv").write_text("name,day\n" + rows)
    model = MODEL.replace("    candidates=", "    gaps='drop-simulations', candidates=")
    entry = {"python": "decay.py", "candidates": "times.csv", "groups": "day", "k": 3}
    models = {"decay": entry | {"forbidden": ["day0"]}}
    small_study(tmp_path, model, trials=1, methods=["gaussian"], models=models)
    snakemake(tmp_path, "-c2", "results/decay/designs.tsv")
    picks = pd.read_csv(tmp_path / "results/decay/designs.tsv", sep="\t")["candidate"]
    assert sorted(picks) == ["day1", "day2", "day3"]
