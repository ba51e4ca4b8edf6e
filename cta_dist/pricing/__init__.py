"""Worker prices, the bound that they prove, and the auctions and matchings that they lead."""
