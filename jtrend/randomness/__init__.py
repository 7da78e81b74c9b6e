"""Tests of randomness, and a comparison of two samples."""
