"""From the split records to shards: images, the unlabeled sample, and the tars."""
