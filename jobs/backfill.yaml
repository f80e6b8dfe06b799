# fleet-analytics backfill FLEET --job jobs/backfill.yaml
# Set the period. To share the turbines among several jobs, add --shards N --shard I.
from: 2024-01-01
to: 2027-01-01
wait: 2h
log_format: json
