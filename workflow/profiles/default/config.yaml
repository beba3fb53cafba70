# The stamps follow every parameter and a hash of the code, so file times decide alone.
rerun-triggers: [mtime]
# The default scheduler solves an integer program for each choice, which costs more than it saves.
scheduler: greedy
# Snakemake hashes all inputs anew for each output, 0.4 s in a run of 40 shards. Stamps suffice.
max-checksum-file-size: 1KB
