"""Experiments: `config/` reads one, `studies/` computes it, `storage/` keeps it, and `running/` directs them."""
