# One image for the command line, Prefect and Dask, so that all share the same kernels. From the repository's root:
#   docker build --file deploy/Dockerfile --tag cocogrid:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY pipeline pipeline
COPY kernels kernels
COPY flows flows
COPY examples examples
RUN python -m venv /opt/cocogrid \
    && /opt/cocogrid/bin/pip install --no-cache-dir --constraint constraints.txt ".[all]"

FROM python:3.11-slim
RUN useradd --create-home --uid 1000 cocogrid \
    && install --directory --owner cocogrid --group cocogrid /data /home/cocogrid/.prefect
COPY --from=build /opt/cocogrid /opt/cocogrid
ENV PATH=/opt/cocogrid/bin:$PATH \
    PYTHONSAFEPATH=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_UI_STATIC_DIRECTORY=/home/cocogrid/.prefect/ui
USER 1000:1000
WORKDIR /data
CMD ["cocogrid", "--help"]
