"""Stages and steps that both schemes use."""
