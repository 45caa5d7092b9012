"""The mathematics: arrays in, arrays out. Nothing here knows of files, figures or the command line."""
