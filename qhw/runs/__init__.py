"""What ties planning, simulation, IBM and the store together: run, collect, replay, rank, history."""
