"""One module for each value of the key `study`. The runner calls three functions of it:

compute(job)             puts every missing piece into the store;
groups(config)           names the pieces that the result keeps;
tabulate(config, store)  returns the table's rows, and notes on what was left out.
"""
