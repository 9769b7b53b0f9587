"""Scenarios, the generated campaign, the safety monitor and the proof."""
