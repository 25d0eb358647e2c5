"""What keeps large and slow requests out of the way of slots: helper processes, quotas and paced transfers."""
