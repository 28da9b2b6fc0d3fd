# Any plain Debian from 12 on will do as the base.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
# Debian's pip trusts only the system's certificates, and users extend the image with it.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
RUN apt-get update && apt-get install --yes --no-install-recommends python3-venv
COPY envs/requirements.txt /source/envs/
RUN python3 -m venv /opt/lsig \
    && /opt/lsig/bin/pip install --quiet --no-cache-dir -r /source/envs/requirements.txt
COPY . /source
RUN /opt/lsig/bin/pip install --quiet --no-cache-dir --no-deps /source

FROM python
LABEL org.opencontainers.image.title="lsig" \
      org.opencontainers.image.description="Choose the k most informative of n measurements" \
      org.opencontainers.image.licenses="MIT"
COPY --from=build /opt/lsig /opt/lsig
# Apptainer mounts the user's home; its Python packages must not shadow the pinned ones.
ENV PATH=/opt/lsig/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    LANG=C.UTF-8 \
    PYTHONNOUSERSITE=1
RUN mkdir --mode 1777 /study
WORKDIR /study
CMD ["lsig", "run", "--cores", "all"]
