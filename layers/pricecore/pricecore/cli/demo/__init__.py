"""The data of `pricecore demo`: real ECB rates, and examples labelled as made up. Start at `tour_data`."""
