"""An outside judge: Sionna is the radio, and a running service decides for it."""
