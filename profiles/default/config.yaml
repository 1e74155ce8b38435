# Snakemake picks this profile up by itself.
keep-going: true
rerun-incomplete: true
show-failed-logs: true
# Not "code": a reinstall touches every script. A change of algorithm reaches jobs as a param.
rerun-triggers: [mtime, params, input]
# The cases are independent, so the default integer program has nothing to gain.
scheduler: greedy
max-jobs-per-timespan: 1000/1s
