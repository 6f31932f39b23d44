"""From a fault tree to a pgmpy `DiscreteBayesianNetwork`."""
