# Rebuilds the shipped casu2net model from simulated NREL 5 MW turbines:
#   fleet-analytics rebuild-model jobs/model-control.yaml --workers 0
detector: control
method: casu2net
seed: 0
validate_by: period  # a period is a run, and each turbine is one kind of logger
validation_share: 0.15
options:
  max_steps: 3000
scenario:
  runs_a_turbine: 500
publish_to: fleet_analytics/shipped/control-casu2net
