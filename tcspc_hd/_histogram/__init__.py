"""From raw records to slices of histograms, for acquisition and import alike."""
