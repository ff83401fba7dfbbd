"""Where the formulas lie on a page: its lines and their tilt, each judged by a small network."""
