# Deployments for a Prefect work pool whose workers have cocogrid installed.
#   prefect work-pool create cocogrid --type process
#   prefect --no-prompt deploy --all --prefect-file deploy/prefect.yaml
#   prefect worker start --pool cocogrid
name: cocogrid

# The flows come from the installed package and take absolute paths, so there is no code to fetch.
# Prefect imports from the working directory first, so it must be one that others cannot write.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

deployments:
  # Where `cocogrid submit` sends a sweep.
  - name: submitted
    entrypoint: cocogrid.flows.sweep.sweep_flow
    work_pool:
      name: cocogrid

  # As `cocogrid schedule`, but run by the pool. Set the paths, then make the schedule active.
  - name: weekdays
    entrypoint: cocogrid.flows.scheduled.scheduled_flow
    work_pool:
      name: cocogrid
    parameters:
      spec: /data/spec.toml
      root: /data/cubes
      # notify: [slack-webhook/risk]
    schedules:
      - cron: "0 6 * * 1-5"
        timezone: America/Toronto
        active: false
