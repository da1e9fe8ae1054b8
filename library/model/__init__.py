"""A contract as a jump process: its states, edges and legs, its features, and its horizon."""
