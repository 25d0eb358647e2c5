"""Policies for a finite buffer or a delay target, judged by replaying the channel through the deciding kernel."""
