# Rebuilds the shipped casu2net model from simulated NREL 5 MW turbines:
#   fleet-analytics rebuild-model jobs/model-control.yaml --workers 0
detector: control
method: casu2net
seed: 0
options:
  max_steps: 3400
scenario:
  runs_a_turbine: 500
publish_to: fleet_analytics/shipped/control-casu2net
