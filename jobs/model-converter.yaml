# Rebuilds the reference `kpca-bilstm`, which is trained on simulation alone:
#   fleet-analytics rebuild-model jobs/model-converter.yaml --workers 0
detector: converter
method: kpca-bilstm
seed: 0
scenario: {runs_a_class: 12, varying_wind: true}
options: {windows: 4000}
publish_to: fleet_analytics/shipped/converter-kpca-bilstm
