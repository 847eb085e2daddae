# Snakemake reads this by itself.
keep-going: true
rerun-incomplete: true
