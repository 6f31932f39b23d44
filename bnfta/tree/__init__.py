"""Immutable events, gates and fault trees, validated once when they are made."""
