"""Works, records and machines as the pages, the API and the commands show them."""
