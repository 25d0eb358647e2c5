"""Child processes, pools of them, scratch files and logs. Nothing here knows about radios."""
