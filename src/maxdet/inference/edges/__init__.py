"""Tests of single edges, and the control of their false discovery rate."""
