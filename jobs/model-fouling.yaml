# The reference `sae-softmax`, from renderings alone:
#   fleet-analytics rebuild-model jobs/model-fouling.yaml --workers 0
detector: fouling
method: sae-softmax
seed: 0
options: {patches: 80000, kernels: 400}
scenario: {labelled: 1400, unlabelled: 160}
publish_to: fleet_analytics/shipped/fouling-sae-softmax
