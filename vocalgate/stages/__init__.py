"""The steps from samples to decisions. Each is a frozen spec, whose ``open()`` gives the streaming state."""
