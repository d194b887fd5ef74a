"""What every layer speaks: declarations, parameters, units of measure and errors."""
