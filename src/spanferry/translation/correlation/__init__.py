"""The correlation state: finds each real call and tool run once, across traces."""
