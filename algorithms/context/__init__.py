"""What every step of a run can ask: its parameters' values, its log, and whether it has been cancelled."""
