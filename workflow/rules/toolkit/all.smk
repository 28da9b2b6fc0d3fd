# The toolkit's rules: users' models, pieces, observations and campaigns; and for the paper's models,
# the method refined and the pages.


include: "common.smk"
include: "records.smk"
include: "tables.smk"
include: "figures.smk"


if GUEST_METHODS:

    include: "guests.smk"


if TOOLKIT_MODELS:

    include: "trials.smk"
    include: "simulations.smk"
    include: "observed.smk"


if study.campaigns:

    include: "campaigns.smk"
