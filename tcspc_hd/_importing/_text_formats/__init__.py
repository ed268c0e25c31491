"""Readers of text: tables, a scope's traces and counted decays."""
