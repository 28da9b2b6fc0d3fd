# Paths, and the inputs, settings and resources of each job.

import csv

from lsig.study import resources as sizing
from lsig.study.figures import MODEL_ONLY, figures, with_refined
from lsig.study.fingerprint import fingerprint
from lsig.study.steps import EVALUATION

RESULTS = study.config["results"]
WORK = os.path.join(RESULTS, "{model}", "work")
LOGS = os.path.join(RESULTS, "logs")
TRIAL = os.path.join("{method}", "{trial}.npz")
TABLE = os.path.join(WORK, "table.npz")
SAMPLES = os.path.join(WORK, "samples", TRIAL)
SCORES = os.path.join(WORK, "scores", TRIAL)
DESIGN = os.path.join(WORK, "designs", TRIAL)
ESTIMATES = os.path.join(WORK, "estimates", TRIAL)
MODEL_TABLES = ("designs", "information", "summary", "costs", "notes")
ENVIRONMENT = "../../envs/environment.yaml"


def model_table(name, model="{model}"):
    return os.path.join(RESULTS, model, f"{name}.tsv")


def model_tables(name, models):
    return [model_table(name, model) for model in models]


def study_table(name):
    return os.path.join(RESULTS, f"{name}.tsv")


def study_tables():
    """The tables that this study gets, each with the models that it covers."""
    covered = {
        "complexity": list(study.models),
        "claims": study.papers,
        "refined": list(with_refined(study)),
    }
    return {name: models for name, models in covered.items() if models}


def table_page(name):
    return os.path.join(RESULTS, "tables", f"{name}.html")


def figure_file(name, extension):
    return os.path.join(RESULTS, "figures", f"{name}.{extension}")


def log_file(*parts):
    return os.path.join(LOGS, *parts[:-1], f"{parts[-1]}.log")


def trial_log(step):
    return log_file("{model}", step, "{method}.{trial}")


def final_outputs():
    return [
        *[model_table(name, model) for model in study.models for name in MODEL_TABLES],
        *[table_page(f"{model}_summary") for model in study.models],
        *map(study_table, study_tables()),
        *map(table_page, study_tables()),
        *[figure_file(f.name, kind) for f in figures(study) for kind in ("pdf", "png")],
    ]


def plan(wildcards):
    return study.models[wildcards.model]


def job_source(model):
    """Jobs read a table from its parsed copy."""
    source = dict(study.models[model].source)
    if "table" in source:
        source["table"] = TABLE.format(model=model)
        shared = ("encoding", "decimal")
        source["read"] = {k: v for k, v in source.get("read", {}).items() if k in shared}
    return source


def model_files(model):
    table = job_source(model).get("table")
    return [*study.models[model].files(), *filter(None, [table])]


def candidates_file(model):
    return list(filter(None, [study.models[model].source.get("candidates")]))


def trial_settings(wildcards, method=None):
    """All that a job's result depends on besides its input files, and nothing else."""
    return {
        "seed": study.config["seed"],
        "source": job_source(wildcards.model),
        "settings": plan(wildcards).settings(method or wildcards.method),
    }


def trial_versions(wildcards, method=None):
    model = plan(wildcards)
    return model.noise_digest, model.code("lsig.study.steps", method or wildcards.method)


def method_samples(wildcards):
    model = plan(wildcards)
    drawn = model.method(wildcards.method).samples_ahead and not model.is_exact
    return [SAMPLES.format(**wildcards)] if drawn else []


def selection_input(wildcards):
    if plan(wildcards).method(wildcards.method).has_scores:
        return [SCORES.format(**wildcards)]
    return method_samples(wildcards)


def evaluation_samples(wildcards):
    if plan(wildcards).is_exact:
        return []
    return [SAMPLES.format(**{**wildcards, "method": EVALUATION})]


def runs(wildcards):
    model = plan(wildcards)
    return [(method, trial) for method in model.methods for trial in model.trials(method)]


def run_files(pattern):
    return lambda wildcards: [
        pattern.format(model=wildcards.model, method=method, trial=trial)
        for method, trial in runs(wildcards)
    ]


def memory(method=None):
    return lambda wildcards, attempt: sizing.memory_mb(
        plan(wildcards), method or wildcards.get("method"), attempt
    )


def minutes(step, method=None):
    return lambda wildcards, attempt: sizing.minutes(
        plan(wildcards), step, method or wildcards.get("method"), attempt
    )


def summary_memory(models):
    """Summaries and figures hold a problem and small tables."""
    return lambda wildcards, attempt: max(
        sizing.memory_mb(study.models[model], None, attempt) for model in models
    )


def summary_minutes(wildcards, attempt):
    return 2**attempt


def job_threads(wildcards):
    return sizing.threads(plan(wildcards))


def announce_notes():
    """Warnings stand in the jobs' logs, where nobody would look after a success."""
    for path in filter(os.path.exists, model_tables("notes", study.models)):
        with open(path, encoding="utf-8", newline="") as file:
            notes = list(csv.DictReader(file, delimiter="\t"))
        if notes:
            logger.warning(
                f"{len(notes)} warnings in {path}. The first, for "
                f"{notes[0]['method']}: {notes[0]['note']}"
            )
