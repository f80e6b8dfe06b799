# fleet-analytics run FLEET --job jobs/nightly.yaml
# Whatever is new or has changed. A running backfill may hold a turbine for a while.
wait: 2h
log_format: json
metrics: "{fleet}/metrics/nightly.prom"
