"""From a scenario to a policy. Start at `calibrate.calibrate_scenario`."""
