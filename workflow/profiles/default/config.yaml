# The stamps follow every parameter and a hash of the code, so file times decide alone.
rerun-triggers: [mtime]
# The default scheduler solves an integer program for each choice, which costs more than it saves.
scheduler: greedy
