"""Filters that approximate a measured gain magnitude."""
