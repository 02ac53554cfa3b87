"""The correlation stage: finds each real call and tool run once, across traces."""
