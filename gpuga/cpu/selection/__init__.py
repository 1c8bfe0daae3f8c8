"""Stages that choose parents."""
