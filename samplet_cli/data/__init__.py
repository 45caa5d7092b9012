"""Reading other people's tables into a `Dataset`, and writing one as CSV. Nothing here knows of samplets."""
