"""The frame around a job of the toolkit, which sends its output to its log file."""

from functools import partial

from lsig.study.jobs.code import folder_digest
from lsig_core import jobs

logged = partial(jobs.logged, digest=folder_digest)
