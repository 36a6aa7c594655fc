"""The compiled inner loops. Each handles one member, and runs without the GIL."""
