"""Real modems: their steps (MCS), and the 5G tables."""
