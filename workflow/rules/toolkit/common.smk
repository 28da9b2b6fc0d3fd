# Paths, and the inputs, settings and resources of each job.

from lsig.storage.simulations import short_digest
from lsig.study import layout
from lsig.study import resources as sizing
from lsig.study.figures import figures, with_refined
from lsig.study.jobs.job import EVALUATION
from lsig.study.jobs.store import CANDIDATES, MODEL, SIMULATOR, contents_of

RESULTS = os.path.normpath(study.config["results"])
WORK = os.path.join(RESULTS, "{model}", "work")
LOGS = os.path.join(RESULTS, "logs")
TRIAL = os.path.join("{method}", "{trial}.npz")
PART = os.path.join(WORK, "{part}", "{digest}.npz")
PIECE = os.path.join(WORK, "pieces", "{piece}-of-{pieces}.npz")
POSTERIOR = os.path.join(WORK, "posterior.npz")
SAMPLES = os.path.join(WORK, "samples", TRIAL)
SCORES = os.path.join(WORK, "scores", TRIAL)
DESIGN = os.path.join(WORK, "designs", TRIAL)
ESTIMATES = os.path.join(WORK, "estimates", TRIAL)
RECORD = os.path.join(RESULTS, layout.RECORDS, "{digest}.json")
SEED = study.config["seed"]
TOOLKIT_CODE, TOOLKIT_STUDY_CODE = code(TRIALS, TOOLKIT), code(TRIALS, STUDY, TOOLKIT)
TOOLKIT_ENVIRONMENT = "../../../envs/environment.yaml"
# The models whose trials are the toolkit's, and its methods on those whose trials are the paper's.
TOOLKIT_MODELS = [name for name in study.models if name not in PLAIN]
GUEST_METHODS = [name for name in VARIANTS if name not in BUILT_IN + PLUGINS]


wildcard_constraints:
    policy="adaptive|static|random",
    part=f"{MODEL}|{CANDIDATES}|{SIMULATOR}",
    digest="[0-9a-f-]+",


def result(name):
    return os.path.join(RESULTS, name)


def model_tables(name, models):
    return [result(layout.model_table(model, name)) for model in models]


def log_file(*parts):
    return os.path.join(LOGS, *parts[:-1], f"{parts[-1]}.log")


def trial_log(step):
    return log_file("{model}", step, "{method}.{trial}")


def study_record(wildcards=None):
    outputs = [
        *[name for model in study.models for name in layout.model_outputs(model)],
        *[
            layout.model_table(name, "posterior")
            for name, model in study.models.items()
            if model.is_observed
        ],
        *[name for model in study.campaigns for name in layout.campaign_outputs(model)],
        *layout.study_outputs(["refined"] * bool(with_refined(study))),
        *layout.study_outputs(["campaigns"] * bool(study.campaigns)),
        *[name.removeprefix("<results_dir>/") for name in all_outputs(wildcards)],
        *[name for figure in figures(study) for name in layout.figure_files(figure.name)],
    ]
    settings = {name: model.params.digest for name, model in study.models.items()}
    outputs = sorted({name for name in outputs if "/work/" not in name})
    others = [name for name in config["models"] if name not in study.models]
    return {"results": RESULTS, "settings": settings, "outputs": outputs, "others": others}


def final_outputs(wildcards):
    """The stored parts are asked for by name, or Snakemake would not miss a new one."""
    parts = [path for model in study.models.values() for path in model.stored.values()]
    return [*map(result, study_record()["outputs"]), *parts]


def toolkit_outputs(wildcards):
    return [*final_outputs(wildcards), RECORD.format(digest=short_digest(study_record()))]


def plan(wildcards):
    return study.models[wildcards.model]


def stored(part):
    return lambda wildcards: plan(wildcards).stored[part]


def stored_for(part, models):
    return lambda wildcards: [study.models[model].stored[part] for model in models]


def staged_part(wildcards):
    """Its date reruns what follows from a new part even if Snakemake has lost its records."""
    part = PART.format(**wildcards)
    staged = str(plan(wildcards).store.staged(wildcards.part, contents_of(part)))
    return ancient(staged) if os.path.exists(part) else staged


def pieces(wildcards):
    count = plan(wildcards).pieces
    return expand(PIECE, model=wildcards.model, piece=range(1, count + 1), pieces=count)


def posterior(wildcards):
    return [POSTERIOR.format(model=wildcards.model)] if plan(wildcards).is_observed else []


def method_of(wildcards):
    return wildcards.get("method") or plan(wildcards).leading_method


def handed(name):
    """A params function for one attribute of the model's `lsig.study.params.Params`."""
    return lambda wildcards: getattr(plan(wildcards).params, name)


def method_and_settings(wildcards):
    return plan(wildcards).params.method(method_of(wildcards))


def sampling_options(wildcards):
    return plan(wildcards).params.sampling(wildcards.method)


def method_samples(wildcards):
    model = plan(wildcards)
    drawn = model.method(wildcards.method).samples_ahead and not model.sizes.exact
    return [SAMPLES.format(**wildcards)] if drawn else []


def method_scores(wildcards):
    scored = plan(wildcards).method(wildcards.method).has_scores
    return [SCORES.format(**wildcards)] if scored else []


def unscored_samples(wildcards):
    return [] if method_scores(wildcards) else method_samples(wildcards)


def evaluation_samples(wildcards):
    if wildcards.model in PLAIN or not plan(wildcards).sizes.stores_evaluation:
        return []
    trial = wildcards.get("trial", 0)
    return [SAMPLES.format(model=wildcards.model, method=EVALUATION, trial=trial)]


def leading_design(wildcards):
    return DESIGN.format(model=wildcards.model, method=method_of(wildcards), trial=0)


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


def guest_minutes(wildcards, attempt):
    """One job takes all of a method's steps."""
    return sum(minutes(step)(wildcards, attempt) for step in ("sample", "score", "select"))


def summary_memory(models):
    """Summaries and figures hold a problem and small tables."""
    return lambda wildcards, attempt: max(
        sizing.memory_mb(study.models[model], None, attempt) for model in models
    )


def job_threads(wildcards):
    return sizing.threads(plan(wildcards))
