"""Prefect flows and schedules: thin wrappers over the pipeline's steps."""

import os

# Prefect reads these at its first import, and reports usage unless told not to.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
