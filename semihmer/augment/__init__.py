"""What training sees of a sample: views, warps, remixed symbols and imitated photos."""
