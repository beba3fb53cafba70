"""Results as files: shards, and the datasets merged from them."""
