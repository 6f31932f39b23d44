"""Reliability questions, each put to the compiled network as an inference query."""
