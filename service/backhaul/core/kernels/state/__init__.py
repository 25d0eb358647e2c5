"""What is the state worth, and how does a slot move it?"""
