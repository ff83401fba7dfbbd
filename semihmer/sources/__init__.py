"""Where the data comes from: downloads, archives and files, read into records and split."""
