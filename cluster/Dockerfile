# One image for the head, the worker nodes and the job's submitter. rayjob.yaml begins with the commands.
FROM python:3.12-slim AS build
ARG RAY_VERSION=2.61.0
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY cta_dist cta_dist
COPY actors actors
RUN pip wheel --no-cache-dir --wheel-dir /wheels . "ray[default]==${RAY_VERSION}"

FROM python:3.12-slim
# KubeRay's health probes call wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 ray
RUN --mount=type=bind,from=build,source=/wheels,target=/wheels \
    pip install --no-cache-dir --no-index /wheels/*.whl
USER 1000
WORKDIR /home/ray
ENV CTA_CACHE_DIR=/home/ray/.cache/cta-dist \
    RAY_USAGE_STATS_ENABLED=0

# Compile the kernels now, so that a new node with the same kind of CPU need not.
RUN cta generate --tasks 40 --workers 100 --side 10 --out /tmp/warm-up \
    && cta solve /tmp/warm-up --engine local --shards 2 --method br-sa \
    && cta solve /tmp/warm-up --engine local --shards 2 \
    && rm -r /tmp/warm-up

CMD ["cta", "--help"]
