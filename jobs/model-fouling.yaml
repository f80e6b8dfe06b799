# The reference `sae-softmax`, from renderings alone:
#   fleet-analytics rebuild-model jobs/model-fouling.yaml --workers 0
detector: fouling
method: sae-softmax
seed: 0
# It meets cameras that it never saw. Other rotors lie among its own rarest renderings, so it
# declines those too.
options: {patches: 80000, kernels: 400, novelty_share: 0.75}
scenario: {labelled: 1400, unlabelled: 160}
publish_to: fleet_analytics/shipped/fouling-sae-softmax
