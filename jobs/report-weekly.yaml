# fleet-analytics report FLEET --job jobs/report-weekly.yaml
# The week up to the fleet's latest data, and what changed since the week before.
last: 7d
output: "{fleet}/reports/{date}.html"
