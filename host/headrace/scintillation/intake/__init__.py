"""From the levels' velocities to the intake's discharge and its budget."""
