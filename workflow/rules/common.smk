# What the config asks of each job, and the files that tables and figures are made from.

from lsig_core.jobs import STUDY, TOOLKIT, TRIALS, code
from lsig_core.methods import METHODS
from lsig_core.study.plan import BASE_MB, PLUGIN_MINUTES

# The paper's models in this study, and those that have only the paper's keys. The rules of the
# trials are for the latter. Any other model has the toolkit's, which write the same tables.
PLANS = study.papers
PLAIN = [name for name in PLANS if PLANS[name].is_plain]
PUBLISHED = [name for name in PLANS if PLANS[name].is_published]
WITH_BOUND = [name for name in PLAIN if "lsig" in PLANS[name].methods]

# Every method of the study, and what each name stands for on the models in PLAIN.
ALL_METHODS = list(dict.fromkeys(m for name in study.names for m in study.method_names(name)))
VARIANTS = {m: variant for name in PLAIN for m, variant in PLANS[name].variants.items()}
BUILT_IN = [name for name in VARIANTS if VARIANTS[name].method in METHODS]
PLUGINS = [name for name in VARIANTS if VARIANTS[name].is_plugin]

# Snakemake does not follow a script's imports, so each rule has its code's digest among its params.
TRIAL_CODE = code(TRIALS)
STUDY_CODE = code(TRIALS, STUDY)
ENVIRONMENT = "../../envs/environment.yaml"
MODEL_TABLES = ["designs", "information", "summary", "costs", "notes"]
GREEDY = ["lsig", "gaussian", "nmc_greedy"]
PAPER = "1. The paper"


def any_of(names):
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    model=any_of(study.names),
    method="[A-Za-z][A-Za-z0-9_-]*",
    trial=r"\d+",


def constants(wildcards):
    return PLANS[wildcards.model].constants


def sample_sizes(wildcards):
    return PLANS[wildcards.model].sample_sizes(wildcards.method)


def selection(wildcards):
    """k, and all of a method's settings, so that writing out a default reruns nothing."""
    plan = PLANS[wildcards.model]
    variant, method = plan.variants[wildcards.method], plan.methods[wildcards.method]
    return plan.k, variant.method, vars(method) if method else variant.settings


def plugin_digest(wildcards):
    return PLANS[wildcards.model].variants[wildcards.method].digest()


def selection_input(wildcards):
    """LSIG selects from its scores, the Gaussian approximation from its sample, others from none."""
    if not sample_sizes(wildcards):
        return []
    step = "scores" if PLANS[wildcards.model].methods[wildcards.method].has_scores else "samples"
    return [f"<results_dir>/{wildcards.model}/work/{step}/{wildcards.method}/{wildcards.trial}.npz"]


def evaluation_sample(wildcards):
    """All methods of a trial share it, so their differences are paired. Closed forms need none."""
    if PLANS[wildcards.model].is_exact:
        return []
    return [f"<results_dir>/{wildcards.model}/work/samples/evaluation/{wildcards.trial}.npz"]


def trial_files(step, model, methods, trials=None):
    """A step's files for those of some methods that the model has: of all trials, or the first."""
    return [
        f"<results_dir>/{model}/work/{step}/{method}/{trial}.npz"
        for method in methods
        if method in PLANS[model].methods
        for trial in PLANS[model].trials(method)[:trials]
    ]


def model_files(step, methods=None):
    """An input function for a step's files, for some or all of the methods of the job's model."""
    return lambda wildcards: trial_files(
        step, wildcards.model, methods or PLANS[wildcards.model].methods
    )


def sampled_files(step, method):
    """An input function for the files of a step that closed forms do without, one for each trial."""
    return lambda wildcards: [
        f"<results_dir>/{wildcards.model}/work/{step}/{method}/{trial}.npz"
        for trial in PLANS[wildcards.model].trials("lsig")
        if not PLANS[wildcards.model].is_exact
    ]


def rows_of(table, model, methods, trials=None):
    """The fewest files that hold some methods' rows of the table "designs" or "information"."""
    if model not in PLAIN:
        return [f"<results_dir>/{model}/{table}.tsv"]
    return trial_files("designs" if table == "designs" else "estimates", model, methods, trials)


def started(models):
    return [f"<results_dir>/{model}/work/started" for model in models if model in PLAIN]


def job_memory(wildcards, attempt):
    """Each retry doubles both of a job's limits."""
    return PLANS[wildcards.model].memory_mb * 2 ** (attempt - 1)


def job_minutes(wildcards, attempt):
    return PLANS[wildcards.model].minutes * 2 ** (attempt - 1)


def selection_minutes(wildcards, attempt):
    return PLANS[wildcards.model].selection_minutes(wildcards.method) * 2 ** (attempt - 1)


def plugin_minutes(wildcards, attempt):
    """Nothing is known of a plug-in's work. `--set-resources` can give it other limits."""
    return PLUGIN_MINUTES * 2 ** (attempt - 1)


def table_memory(wildcards, attempt):
    """Tables and figures hold a model and a few rows for each trial."""
    return max([BASE_MB, *(plan.memory_mb for plan in PLANS.values())]) * 2 ** (attempt - 1)


def table_minutes(wildcards, attempt):
    return 2**attempt


def bound_minutes(wildcards, attempt):
    return job_minutes(wildcards, attempt) * (1 + PLANS[wildcards.model].trial_count // 20)


def figure_files(name):
    return [f"<results_dir>/figures/{name}.{kind}" for kind in ("pdf", "png")]


def table_files(name):
    return [f"<results_dir>/{name}.tsv", f"<results_dir>/tables/{name}.html"]


def summary_files(model):
    tables = [f"<results_dir>/{model}/{name}.tsv" for name in MODEL_TABLES]
    return [*tables, f"<results_dir>/tables/{model}_summary.html"]


def paper_outputs(wildcards):
    """With the figures, the table and the claims come all tables that hold no other method."""
    if not PLANS:
        sys.exit("lsig: error: paper: this study has none of the paper's models.")
    files = [
        file for _, model, kind, *_ in DRAWN.values() for file in figure_files(f"{model}_{kind}")
    ]
    files += [*table_files("orders"), *table_files("claims"), *started(PLANS)]
    own = [name for name in PLAIN if PLANS[name].methods.keys() <= METHODS.keys()]
    files += [file for name in own for file in summary_files(name)]
    return files + table_files("complexity") * (own == study.names)


def comparison_outputs(wildcards):
    files = []
    for model in study.names:
        files += [f"<results_dir>/{model}/comparison.tsv", *figure_files(f"{model}_methods")]
        for name, members in study.variants.sweeps.items():
            if members.keys() <= set(study.method_names(model)):
                files += figure_files(f"{model}_sweep_{name}")
    return files


def all_outputs(wildcards):
    files = [file for name in study.names for file in summary_files(name)]
    files += comparison_outputs(wildcards)
    if config["leaderboard"]:
        files += [*table_files("leaderboard"), *figure_files("leaderboard")]
    files += [*table_files("complexity"), *(paper_outputs(wildcards) if PLANS else [])]
    files += [f"<results_dir>/{name}/bound.tsv" for name in WITH_BOUND]
    return files + figure_files("log_sobolev_bound") * bool(WITH_BOUND)


def missing_for(model, kind):
    """Why this study cannot give one of the paper's figures, or None if it can."""
    if model not in PLANS:
        return f"it shows the paper's model {model}, which this study does not run."
    if not PLANS[model].has_figures:
        return f"it needs lsig or gaussian on {model}, choosing single candidates."
    if "differences" in kind and "nmc_greedy" not in PLANS[model].methods:
        return "it shows differences from nmc_greedy. Add that to the methods."
    return None


def exact_greedy():
    """On the linear-Gaussian model NMC-greedy and the Gaussian approximation are the same."""
    plan = PLANS.get("linear_gaussian")
    return "nmc_greedy" if plan and "nmc_greedy" in plan.methods else "gaussian"


def refusal(target, reason):
    """An input function for a target that this study cannot make."""
    return lambda wildcards: sys.exit(f"lsig: error: {target}: {reason}")
