"""Settings, points, placement, the plan and its cost. Knows no particular experiment."""
