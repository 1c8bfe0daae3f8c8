"""What the search and both back ends share: arrays grouped in structs, and plans of launches."""
