"""Tests for trend, and estimates of its size."""
